//! Positions, margins and holdings.

servlets! {
    /// Lists net positions. A `view` of 9000 consolidates the exchanges.
    ListNetPosition() {
        exchange: Exchange "exchange" = "0", market: Market "market" = "0", segment: Int "segment" = "0",
        symbol: Text "symbol" = "", series: Text "series" = "", product: Product "intraday" = "",
        instrument_type: Text "instrumenttype" = "", option_type: Text "optiontype" = "",
        client: Text "USBackOfficeId" = "", view: Int "aggregate" = "0", token: Int "token" = "",
        strike: Int "strikeprice" = "",
    } "group=Y broughtforward=N carryforward=Y daysposition=Y userId= APIDefaultScreenField=Y" -> Positions;

    /// Gives the quantities that can be converted between intraday and delivery.
    PreEditChangeMarginForDelivery(
        token: Int "OEToken", exchange: Exchange "OEDestination", market: Market "OEMarket", client_id: Int "USID",
        admin_id: Int "ADMINUSID",
    ) {
        product: Product "MarginToDelivery" = "N",
    } "" -> Convertibles;

    /// Converts a position. `MarginToDelivery` is 1 for intraday or 2 for delivery.
    ChangeMarginForDelivery(
        token: Int "OEToken", exchange: Exchange "OEDestination", market: Market "OEMarket",
        product: Int "MarginToDelivery", side: Side "BuySellIndicator", qty: Qty "Qty", client_id: Int "USID",
        admin_id: Int "ADMINUSID",
    ) {} "" -> Done;

    /// Gives a client's deposits, and what uses them.
    ListMarginPositionNew() { client: Text "USBackOfficeId" = "", login_id: Text "USLOGINID" = "" } "" -> Margins;

    /// Lists a client's holdings.
    ListUserStocks() {
        client: Text "USBackOfficeId" = "", login_id: Text "USLOGINID" = "", symbol: Text "Symbol" = "",
    } "" -> Holdings;
}
