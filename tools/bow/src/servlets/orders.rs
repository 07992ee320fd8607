//! Orders and trades. A [`Trader`](crate::Trader) fills in the first three from the master, and follows what they do.
//! Their prices are rupees, which the [`Client`](crate::Client) writes in the configured unit.

servlets! {
    /// Places an order. A price of 0 is a market order.
    AddOrder(
        token: Int "OEToken", exchange: Exchange "OEDestination", market: Market "OEMarket",
        side: Side "OEBuySellIndicator", qty: Qty "OEVolume", price: Price "OEPrice",
    ) {
        trigger: Price "OETriggerPrice" = "0", max_show: Qty "OEDisclosedVolume" = "0",
        client: Text "USBackOfficeId" = "", product: Product "OEFIELD3" = "N", ioc: Int "IOC" = "0",
    }
        "OENSEToken OEBSEToken OEInstrumentType OESymbol OEExpiryDate OEStrikePrice OEOptionType OESeries \
         OEVolumeRemaining= OEAdminUSID OEStatus OEProClientIndicator=1 OESettlor= OEOrderNumber= OEField1 \
         OEParticipantType OEIntuitionalClient OEGoodTillDate GTC OEBookType OESegment OEGroup BlockDeal OEReason=^ \
         OEApproverRemarks= OESolicitorPeriod=" -> Done;

    /// Modifies an order. The quantity is the new pending quantity.
    EditOrder(
        id: Int "OEID", token: Int "OEToken", exchange: Exchange "OEDestination", market: Market "OEMarket",
        side: Side "OEBuySellIndicator", qty: Qty "OEVolume", price: Price "OEPrice",
    ) {
        order_number: Long "OEOrderNumber" = "", trigger: Price "OETriggerPrice" = "0",
        max_show: Qty "OEDisclosedVolume" = "0", client: Text "USBackOfficeId" = "", product: Product "OEFIELD3" = "N",
        ioc: Int "IOC" = "0",
    }
        "OETransactionCode=2040 OESource OEROWSTATE=1 USID USLOGINID OENSEToken OEBSEToken InstrumentType \
         OEInstrumentType OESymbol OEExpiryDate OEStrikePrice OEOptionType OESeries OEVolumeRemaining \
         OEDisclosedVolumeRemaining= OEAdminUSID OEStatus OEProClientIndicator=1 OESettlor OEField1 OEParticipantType \
         OEIntuitionalClient OEGoodTillDate GTC OEBookType OESegment OEGroup BlockDeal OEReason=" -> Done;

    /// Places two to four orders that trade at once or are cancelled, on BSE.
    AddMultiLegOrder(exchange: Exchange "OEDestination") {
        client: Text "USBackOfficeId" = "", product: Product "OEFIELD3" = "N",
    }
        "OEReason= GTC= IOC=1 USID USLOGINID OEProClientIndicator= OESettlor= OEOrderNumber= OEClient=Client \
         OEField1=0 OEIntuitionalClient= OESeries= OEApproverRemarks= OEGoodTillDate= AON=N"
        -> Done, rows Leg "TotalMultiLegOrders" from 1;

    /// Cancels an order, or several whose ids are joined by commas.
    DeleteOrder(ids: Text "OEID", exchange: Exchange "OEDestination") {} "OETransactionCode=2070" -> Done;

    /// Gives a pending order as it is stored.
    PreEditOrder(id: Int "OEID") {} "" -> OrderDetails;

    /// Lists the pending orders.
    ListOrder() {
        exchange: Exchange "exchange" = "0", market: Market "market" = "0", segment: Int "segment" = "0",
        symbol: Text "symbol" = "", series: Text "series" = "", instrument_type: Text "instrumenttype" = "",
        option_type: Text "optiontype" = "", user_id: Int "user" = "", client: Text "account" = "",
        product: Product "intraday" = "", side: Side "buysellindicator" = "0", book_type: Int "OEBookType" = "-1",
        status: Int "OEStatus" = "2", token: Int "token" = "", expiry_seconds: Int "expirydate" = "",
        order_number: Long "ordernumber" = "", from_time: Text "starttime" = "", to_time: Text "endtime" = "",
        strike: Int "strikeprice" = "",
    } "group=Y aggregate=N APIDefaultScreenField=Y" -> Orders;

    /// Lists the day's trades.
    ListTrade() {
        exchange: Exchange "exchange" = "0", market: Market "market" = "0", segment: Int "segment" = "0",
        symbol: Text "symbol" = "", series: Text "series" = "", instrument_type: Text "instrumenttype" = "",
        option_type: Text "optiontype" = "", user_id: Int "user" = "", client: Text "account" = "",
        product: Product "intraday" = "", side: Side "buysellIndicator" = "0", book_type: Int "TRBookType" = "-1",
        token: Int "token" = "", expiry_seconds: Int "expirydate" = "", order_number: Long "ordernumber" = "",
        trade_number: Long "TRNumber" = "", from_time: Text "TradeTime" = "", to_time: Text "ToTradeTime" = "",
        strike: Int "strikeprice" = "", after_id: Int "MAXID" = "0",
    } "group=Y aggregate=N APIDefaultScreenField=Y" -> Trades;

    /// Lists all that has happened to the day's orders, rejections included.
    ListActivityLog() {
        exchange: Exchange "exchange" = "0", market: Market "market" = "0", segment: Int "segment" = "0",
        symbol: Text "symbol" = "", series: Text "series" = "", instrument_type: Text "instrumenttype" = "",
        option_type: Text "optiontype" = "", client: Text "account" = "", product: Product "intraday" = "",
        side: Side "buysellindicator" = "0", contract_tokens: Text "contracttokens" = "",
        security_tokens: Text "securitytokens" = "", rejected_only: Int "RejectedOrders" = "0",
        from_time: Text "ActivityLogTime" = "", to_time: Text "ActivityLogToTime" = "", strike: Int "strikeprice" = "",
    } "user= group=Y companyname= aggregate=N userId= users= APIDefaultScreenField=Y" -> ActivityLog;

    /// Gives the day's order file.
    DownloadOrderFile() {
        client: Text "userId" = "", exchange: Exchange "ordersource" = "0", market: Market "ordermarket" = "0",
    } "" -> OrderFile;

    /// Gives the day's trade file.
    DownloadTradeFileNew() {
        client: Text "tradeuserid" = "", exchange: Exchange "tradesource" = "0", market: Market "trademarket" = "0",
    } "" -> TradeFile;
}

groups! {
    /// A row of [`AddMultiLegOrder`] (1.1.58).
    Leg(
        token: Int "OEToken", market: Market "OEMarket", side: Side "OEBuySellIndicator", qty: Qty "OEVolume",
        price: Price "OEPrice",
    ) {}
        "OENSEToken OESymbol OEInstrumentType= OEExpiryDate= OEStrikePrice= OEOptionType= OETriggerPrice= \
         OEVolumeRemaining= OEDisclosedVolume= OESolicitorPeriod="
}
