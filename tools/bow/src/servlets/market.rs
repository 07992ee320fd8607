//! Quotes, statistics and charts.

servlets! {
    /// Gives indices. Each key is `exchange^segment^name`, and commas join them.
    ListConciseIndices(keys: Keys "Keys") {} "" -> Indices;

    /// Gives the best five of an instrument.
    GetMarketByPrice(
        token: Int "marketbypricetoken", exchange: Exchange "marketbypricesource", segment: Int "marketbypricesegment",
    ) {} "CloseMBP=" -> MarketByPrice;

    /// Lists each instrument's day.
    ListNewMarketStatistics as "ListNEW_MarketStatistics" () {
        exchange: Exchange "Exchange" = "0", market: Market "Market" = "0", symbol: Text "Symbol" = "",
        instrument_type: Text "InstrumentName" = "", expiry_seconds: Int "ExpiryDate" = "",
        change_percent: Decimal "PerChange" = "0", volume: Qty "TradedVolume" = "0",
    } "OpenIntrest=0 APIDefaultScreenField=Y" -> Statistics;

    /// Lists the instruments with the most units traded.
    ListMostActiveByVolume() {
        exchange: Exchange "MVOEXID" = "0", market: Market "MVOMarket" = "0", segment: Int "MVOSegmentId" = "0",
        group: Text "Group" = "", top: Int "Top" = "20", high: Price "High" = "", low: Price "Low" = "",
    } "APIDefaultScreenField=Y" -> Movers;

    /// Lists the instruments with the most value traded.
    ListMostActiveByValue() {
        exchange: Exchange "MVOEXID" = "0", market: Market "MVOMarket" = "0", segment: Int "MVOSegmentId" = "0",
        group: Text "Group" = "", top: Int "Top" = "20", high: Price "High" = "", low: Price "Low" = "",
    } "APIDefaultScreenField=Y" -> Movers;

    /// Lists the instruments that have risen most.
    ListTopGainer() {
        exchange: Exchange "TGEXID" = "0", market: Market "TGMarket" = "0", segment: Int "TGSegmentId" = "0",
        group: Text "Group" = "", top: Int "Top" = "20", high: Price "High" = "", low: Price "Low" = "",
    } "APIDefaultScreenField=Y" -> Movers;

    /// Lists the instruments that have fallen most.
    ListTopLoser() {
        exchange: Exchange "TLEXID" = "0", market: Market "TLMarket" = "0", segment: Int "TLSegmentId" = "0",
        group: Text "Group" = "", top: Int "Top" = "20", high: Price "High" = "", low: Price "Low" = "",
    } "APIDefaultScreenField=Y" -> Movers;

    /// Gives an instrument's day, in intervals of 1 to 60 minutes.
    ListMarketMovement(token: Int "SBQToken", exchange: Exchange "SBQEXID", market: Market "SBQMarket") {
        segment: Int "SBQSegmentId" = "0", symbol: Text "SBQSymbol" = "", minutes: Int "RoundInterval" = "10",
    } "APIDefaultScreenField=Y" -> Movements;

    /// Lists the instruments at a 52-week `HIGH` or `LOW`.
    ListNew52WeekHighLow as "ListNEW_52_WEEK_HighLow" (action: Text "Action") {
        exchange: Exchange "HLEXID" = "0", market: Market "HLMARKETID" = "0", segment: Int "HLSEGMENTID" = "0",
    } "APIDefaultScreenField=Y" -> YearExtremes;

    /// Says which markets are open.
    ExchangeStatus() {} "" -> MarketStates;

    /// Gives the chart of an instrument's key, or of `name^exchange^0` for an index. Type `H` is historical.
    DataForFinChart(subject: Keys "Token") {
        chart_type: Text "ChartType" = "I", after_id: Int "MaxID" = "0", symbol: Text "Symbol" = "",
    } "" -> Chart;
}
