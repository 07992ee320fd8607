//! Market watches.

servlets! {
    /// Lists the columns that a new market watch can have.
    PreAddArbitrageMarketWatch(login_id: Text "MWUSID") {} "MWID=0" -> ColumnChoices;

    /// Makes a market watch.
    AddArbitrageMarketWatch(user_id: Int "MWUSID", name: Text "MWName") {}
        "MWSegmentId=1 MWFormat=3 MWNoOfLegs=1 MWType=1 MWAdmin=N MWFIELD1= MWFIELD2= MWFIELD3= MWFIELD4=^0^0 \
         MWROWSTATE=" -> SavedWatch, rows Column "numberofmarketwatchfields" from 0;

    /// Makes a market watch the user's default.
    SetDefaultMarketWatchForUser(id: Int "marketwatchid") {} "" -> Done;

    /// Gives a market watch, with a quote for each of its instruments.
    ListArbitrageMarketWatch(login_id: Text "marketwatchusid", id: Int "MWID") {} "" -> OpenedWatch;

    /// Gives a market watch, and the columns that it can have.
    PreEditArbitrageMarketWatch(login_id: Text "MWUSID", id: Int "MWID") {} "" -> EditableWatch;

    /// Changes a market watch's name and columns.
    EditArbitrageMarketWatch(user_id: Int "MWUSID", id: Int "MWID", name: Text "MWName") {
        row_state: Int "MWROWSTATE" = "1", sort_type: Int "MWSortType" = "1",
    }
        "MWSegmentId=1 MWFormat=3 MWNoOfLegs=1 MWType=1 MWAdmin=N MWFIELD1= MWFIELD2= MWFIELD3= MWFIELD4=^0^0 \
         MWSortOrder= MWSortFrequency=" -> SavedWatch, rows Column "numberofmarketwatchfields" from 0;

    /// Deletes a market watch.
    DeleteMarketWatch(id: Int "MWID") {} "" -> Done;

    /// Adds instruments to a market watch.
    AddArbitrageMarketWatchTokens() {} "" -> AddedTokens, rows AddedToken "rowcount" from 0;

    /// Takes instruments out of a market watch.
    DeleteArbitrageMarketWatchTokens() {} "" -> Done, rows DeletedToken "rowcount" from 0;
}

groups! {
    /// A row of [`AddArbitrageMarketWatch`] and [`EditArbitrageMarketWatch`] (1.1.82).
    Column(column_id: Int "MWFFieldId") {
        position: Int "MWFPosition" = "0", formula_id: Int "MWFFMId" = "0",
    } "MWFLegId=0 MWFFIELD1= MWFFIELD2= MWFFIELD3= MWFFIELD4= MWFRowState="

    /// A row of [`AddArbitrageMarketWatchTokens`] (1.1.94).
    AddedToken(
        watch_id: Int "MWTMWID", token: Int "MWTToken", exchange: Exchange "MWTEXID", segment: Int "MWTSegmentId",
    ) {
        symbol: Text "SCSymbol" = "", series: Text "SCSeries" = "", instrument_type: Text "NCNInstrumentName" = "",
        expiry_seconds: Int "NCNExpiryDate" = "", strike: Int "NCNStrikePrice" = "",
        option_type: Text "NCNOptionType" = "", row_number: Int "MWTRowNo" = "0",
    } "MWTLegId=0"

    /// A row of [`DeleteArbitrageMarketWatchTokens`] (1.1.98), from a [`WatchToken`](crate::records::WatchToken).
    DeletedToken(id: Int "MWTID") { row_state: Int "MWTROWSTATE" = "1" } ""
}
