//! One struct for the fixed part of each template, and one for the entries of each repeating group.
//!
//! Build a message from its `EMPTY`, in which every field has its no-value.

use boltline_wire::{blank, field_type};

entries! {
    MDTradeEntryGrp, size 24 {
        md_entry_px "MDEntryPx" Price 8,
        md_entry_size "MDEntrySize" Qty 8,
        md_entry_type "MDEntryType" Unsigned 1,
        pad7 "Pad7" Pad 7,
    }

    InstrmtLegGrp, size 16 {
        leg_security_id "LegSecurityID" Signed 8,
        leg_ratio_qty "LegRatioQty" Signed 4,
        leg_side "LegSide" Unsigned 1,
        pad3 "Pad3" Pad 3,
    }

    MDInstrumentEntryGrp, size 24 {
        md_entry_px "MDEntryPx" Price 8,
        md_entry_size "MDEntrySize" Qty 8,
        md_entry_type "MDEntryType" Unsigned 1,
        pad7 "Pad7" Pad 7,
    }
}

templates! {
    /// Starts every datagram. The messages that follow are all of one product.
    PacketHeader = 13002, size 32 {
        appl_seq_num "ApplSeqNum" Unsigned 4,
        market_segment_id "MarketSegmentID" Signed 4,
        partition_id "PartitionID" Unsigned 1,
        completion_indicator "CompletionIndicator" Unsigned 1,
        appl_seq_reset_indicator "ApplSeqResetIndicator" Unsigned 1,
        pad5 "Pad5" Pad 5,
        transact_time "TransactTime" Timestamp 8,
    };

    /// Gives the product's last MsgSeqNum, which shows a loss at the tail.
    Heartbeat = 13001, size 16 {
        last_msg_seq_num_processed "LastMsgSeqNumProcessed" Unsigned 4,
        pad4 "Pad4" Pad 4,
    };

    /// An order comes to rest.
    OrderAdd = 13100, size 56 {
        trd_reg_ts_time_in "TrdRegTSTimeIn" Timestamp 8,
        security_id "SecurityID" Signed 8,
        trd_reg_ts_time_priority "TrdRegTSTimePriority" Timestamp 8,
        display_qty "DisplayQty" Qty 8,
        side "Side" Unsigned 1,
        pad7 "Pad7" Pad 7,
        price "Price" Price 8,
    };

    /// An order changes, and goes to the back of its queue.
    OrderModify = 13101, size 80 {
        trd_reg_ts_time_in "TrdRegTSTimeIn" Timestamp 8,
        trd_reg_ts_prev_time_priority "TrdRegTSPrevTimePriority" Timestamp 8,
        prev_price "PrevPrice" Price 8,
        prev_display_qty "PrevDisplayQty" Qty 8,
        security_id "SecurityID" Signed 8,
        trd_reg_ts_time_priority "TrdRegTSTimePriority" Timestamp 8,
        display_qty "DisplayQty" Qty 8,
        side "Side" Unsigned 1,
        pad7 "Pad7" Pad 7,
        price "Price" Price 8,
    };

    /// An order's quantity changes, and it keeps its place.
    OrderModifySamePriority = 13106, size 72 {
        trd_reg_ts_time_in "TrdRegTSTimeIn" Timestamp 8,
        transact_time "TransactTime" Timestamp 8,
        prev_display_qty "PrevDisplayQty" Qty 8,
        security_id "SecurityID" Signed 8,
        trd_reg_ts_time_priority "TrdRegTSTimePriority" Timestamp 8,
        display_qty "DisplayQty" Qty 8,
        side "Side" Unsigned 1,
        pad7 "Pad7" Pad 7,
        price "Price" Price 8,
    };

    /// An order is removed.
    OrderDelete = 13102, size 64 {
        trd_reg_ts_time_in "TrdRegTSTimeIn" Timestamp 8,
        transact_time "TransactTime" Timestamp 8,
        security_id "SecurityID" Signed 8,
        trd_reg_ts_time_priority "TrdRegTSTimePriority" Timestamp 8,
        display_qty "DisplayQty" Qty 8,
        side "Side" Unsigned 1,
        pad7 "Pad7" Pad 7,
        price "Price" Price 8,
    };

    /// Every order of an instrument is removed.
    OrderMassDelete = 13103, size 24 {
        security_id "SecurityID" Signed 8,
        transact_time "TransactTime" Timestamp 8,
    };

    /// A resting order trades all that it has.
    FullOrderExecution = 13104, size 64 {
        side "Side" Unsigned 1,
        pad7 "Pad7" Pad 7,
        price "Price" Price 8,
        trd_reg_ts_time_priority "TrdRegTSTimePriority" Timestamp 8,
        security_id "SecurityID" Signed 8,
        trd_match_id "TrdMatchID" Unsigned 4,
        pad4 "Pad4" Pad 4,
        last_qty "LastQty" Qty 8,
        last_px "LastPx" Price 8,
    };

    /// A resting order trades a part.
    PartialOrderExecution = 13105, size 64 {
        side "Side" Unsigned 1,
        pad7 "Pad7" Pad 7,
        price "Price" Price 8,
        trd_reg_ts_time_priority "TrdRegTSTimePriority" Timestamp 8,
        security_id "SecurityID" Signed 8,
        trd_match_id "TrdMatchID" Unsigned 4,
        pad4 "Pad4" Pad 4,
        last_qty "LastQty" Qty 8,
        last_px "LastPx" Price 8,
    };

    /// A trade is taken back. No order changes.
    TradeReversal = 13200, size 64 {
        security_id "SecurityID" Signed 8,
        transact_time "TransactTime" Timestamp 8,
        trd_match_id "TrdMatchID" Unsigned 4,
        pad4 "Pad4" Pad 4,
        last_qty "LastQty" Qty 8,
        last_px "LastPx" Price 8,
        trd_reg_ts_execution_time "TrdRegTSExecutionTime" Timestamp 8,
        no_md_entries "NoMDEntries" Counter 1,
        pad7 "Pad7" Pad 7,
    } then MDTradeEntryGrp counted by no_md_entries;

    /// The first sign of a trade. The executions of the resting orders follow.
    ExecutionSummary = 13202, size 64 {
        security_id "SecurityID" Signed 8,
        aggressor_timestamp "AggressorTimestamp" Timestamp 8,
        exec_id "ExecID" Timestamp 8,
        last_qty "LastQty" Qty 8,
        aggressor_side "AggressorSide" Unsigned 1,
        trade_condition "TradeCondition" Unsigned 1,
        pad6 "Pad6" Pad 6,
        last_px "LastPx" Price 8,
        resting_hidden_qty "RestingHiddenQty" Qty 8,
    };

    /// The circuit band and the closing prices.
    InstrumentInfo = 13203, size 48 {
        security_id "SecurityID" Signed 8,
        close_price "ClosePrice" Price 8,
        prev_close_price "PrevClosePrice" Price 8,
        upper_ckt_limit "UpperCktLimit" Price 8,
        lower_ckt_limit "LowerCktLimit" Price 8,
    };

    /// The range of limit price protection.
    LPPRange = 13204, size 32 {
        security_id "SecurityID" Signed 8,
        upper_exec_limit "UpperExecLimit" Price 8,
        lower_exec_limit "LowerExecLimit" Price 8,
    };

    /// A product's phase.
    ProductStateChange = 13300, size 24 {
        trading_session_id "TradingSessionID" Unsigned 1,
        trading_session_sub_id "TradingSessionSubID" Unsigned 1,
        trad_ses_status "TradSesStatus" Unsigned 1,
        fast_market_indicator "FastMarketIndicator" Unsigned 1,
        pad4 "Pad4" Pad 4,
        transact_time "TransactTime" Timestamp 8,
    };

    /// An instrument's phase.
    InstrumentStateChange = 13301, size 32 {
        security_id "SecurityID" Signed 8,
        security_status "SecurityStatus" Unsigned 1,
        security_trading_status "SecurityTradingStatus" Unsigned 1,
        fast_market_indicator "FastMarketIndicator" Unsigned 1,
        pad5 "Pad5" Pad 5,
        transact_time "TransactTime" Timestamp 8,
    };

    /// A new complex instrument.
    AddComplexInstrument = 13400, size 32 {
        security_id "SecurityID" Signed 8,
        transact_time "TransactTime" Timestamp 8,
        security_sub_type "SecuritySubType" Signed 4,
        product_complex "ProductComplex" Unsigned 1,
        implied_market_indicator "ImpliedMarketIndicator" Unsigned 1,
        no_legs "NoLegs" Counter 1,
        pad1 "Pad1" Pad 1,
    } then InstrmtLegGrp counted by no_legs;

    /// The best prices in an auction whose book is not crossed.
    AuctionBestBidOffer = 13500, size 40 {
        transact_time "TransactTime" Timestamp 8,
        security_id "SecurityID" Signed 8,
        bid_px "BidPx" Price 8,
        offer_px "OfferPx" Price 8,
    };

    /// The price and quantity at which an auction would clear now.
    AuctionClearingPrice = 13501, size 40 {
        transact_time "TransactTime" Timestamp 8,
        security_id "SecurityID" Signed 8,
        last_px "LastPx" Price 8,
        last_qty "LastQty" Qty 8,
    };

    /// The best prices, at a time when orders are not shown.
    TopOfBook = 13504, size 40 {
        transact_time "TransactTime" Timestamp 8,
        security_id "SecurityID" Signed 8,
        bid_px "BidPx" Price 8,
        offer_px "OfferPx" Price 8,
    };

    /// Starts a product's snapshot.
    ProductSummary = 13600, size 16 {
        last_msg_seq_num_processed "LastMsgSeqNumProcessed" Unsigned 4,
        trading_session_id "TradingSessionID" Unsigned 1,
        trading_session_sub_id "TradingSessionSubID" Unsigned 1,
        trad_ses_status "TradSesStatus" Unsigned 1,
        fast_market_indicator "FastMarketIndicator" Unsigned 1,
    };

    /// Starts an instrument's part of a snapshot.
    InstrumentSummary = 13601, size 56 {
        security_id "SecurityID" Signed 8,
        last_update_time "LastUpdateTime" Timestamp 8,
        trd_reg_ts_execution_time "TrdRegTSExecutionTime" Timestamp 8,
        tot_no_orders "TotNoOrders" Unsigned 4,
        security_status "SecurityStatus" Unsigned 1,
        security_trading_status "SecurityTradingStatus" Unsigned 1,
        fast_market_indicator "FastMarketIndicator" Unsigned 1,
        no_md_entries "NoMDEntries" Counter 1,
        trade_volume "TradeVolume" Qty 8,
        no_of_trades "NoOfTrades" Unsigned 4,
        pad4 "Pad4" Pad 4,
    } then MDInstrumentEntryGrp counted by no_md_entries;

    /// An order of the last `InstrumentSummary`.
    SnapshotOrder = 13602, size 40 {
        trd_reg_ts_time_priority "TrdRegTSTimePriority" Timestamp 8,
        display_qty "DisplayQty" Qty 8,
        side "Side" Unsigned 1,
        pad7 "Pad7" Pad 7,
        price "Price" Price 8,
    };
}
