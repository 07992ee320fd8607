//! The kinds, states and flags of orders, quotes, trades and sessions.

codes! {
    account_type "AccountType": u8 {
        OWN = 20,
        CLIENT = 30,
    }

    aggressor_indicator "AggressorIndicator": u8 {
        PASSIVE = 0,
        AGGRESSIVE = 1,
    }

    all_or_none_flag "AllOrNoneFlag": u8 {
        FULL_OR_PARTIAL_EXECUTION = b'N',
        FULL_EXECUTION_ONLY = b'Y',
    }

    appl_id "ApplID": u8 {
        TRADE_ENHANCEMENT = 0,
        TRADE = 1,
        NEWS = 2,
        SERVICE_AVAILABILITY = 3,
        SESSION_DATA = 4,
        LISTENER_DATA = 5,
        RISK_CONTROL = 6,
        RISK_ADMIN = 8,
    }

    appl_id_status "ApplIDStatus": u32 {
        OUTBOUND_CONVERSION_ERROR = 105,
    }

    appl_resend_flag "ApplResendFlag": u8 {
        FALSE = 0,
        TRUE = 1,
    }

    appl_seq_indicator "ApplSeqIndicator": u8 {
        LEAN = 0,
        STANDARD = 1,
    }

    appl_seq_status "ApplSeqStatus": u8 {
        UNAVAILABLE = 0,
        AVAILABLE = 1,
    }

    appl_usage_orders "ApplUsageOrders": u8 {
        AUTOMATED = b'A',
        BOTH = b'B',
        MANUAL = b'M',
        NONE = b'N',
    }

    auto_accept_indicator "AutoAcceptIndicator": u8 {
        REJECTED = b'N',
        ACCEPTED = b'Y',
    }

    duration "Duration": u8 {
        NEAR = 1,
        MID = 2,
        FAR = 3,
    }

    exec_inst "ExecInst": u8 {
        PERSISTENT = 1,
        NON_PERSISTENT = 2,
        PERSISTENT_AND_NON_PERSISTENT = 3,
        PERSISTENT_BOC = 5,
        NON_PERSISTENT_BOC = 6,
    }

    exec_type "ExecType": u8 {
        NEW = b'0',
        CANCELLED = b'4',
        REPLACED = b'5',
        PENDING_CANCEL = b'6',
        SUSPENDED = b'9',
        RESTATED = b'D',
        TRADE = b'F',
        TRIGGERED = b'L',
        RRM_ORDER_ACCEPT = b'M',
        RRM_ORDER_REJECT = b'N',
        PROVISIONAL_ACCEPT = b'X',
        PROVISIONAL_REJECT = b'Y',
    }

    fill_liquidity_ind "FillLiquidityInd": u8 {
        ADDED_LIQUIDITY = 1,
        REMOVED_LIQUIDITY = 2,
        TRIGGERED_STOP_ORDER = 5,
        TRIGGERED_OCO_ORDER = 6,
        TRIGGERED_MARKET_ORDER = 7,
    }

    increment_decrement_status "IncrementDecrementStatus": i8 {
        DECREMENT = -1,
        NO_CHANGE = 0,
        INCREMENT = 1,
    }

    last_fragment "LastFragment": u8 {
        NOT_LAST_MESSAGE = 0,
        LAST_MESSAGE = 1,
    }

    leg_side "LegSide": u8 {
        BUY = 1,
        SELL = 2,
    }

    list_update_action "ListUpdateAction": u8 {
        ADD = b'A',
        DELETE = b'D',
    }

    market_id "MarketID": u16 {
        BSE = 1,
        XEEE = 2,
    }

    match_sub_type "MatchSubType": u8 {
        OPENING_AUCTION = 1,
        INTRADAY_AUCTION = 3,
    }

    match_type "MatchType": u8 {
        AUTO_MATCH_INCOMING = 4,
        CALL_AUCTION = 7,
        AUTO_MATCH_RESTING = 11,
    }

    matching_engine_status "MatchingEngineStatus": u8 {
        UNAVAILABLE = 0,
        AVAILABLE = 1,
    }

    member_type "MemberType": u8 {
        TRADING_MEMBER = 1,
        CLEARING_MEMBER = 2,
        PROPRIETARY = 3,
    }

    multi_leg_reporting_type "MultiLegReportingType": u8 {
        SINGLE_ORDER = 1,
        LEG_OF_COMPLEX_ORDER = 2,
    }

    ord_status "OrdStatus": u8 {
        NEW = b'0',
        PARTIALLY_FILLED = b'1',
        FILLED = b'2',
        CANCELLED = b'4',
        PENDING_CANCEL = b'6',
        SUSPENDED = b'9',
    }

    ord_type "OrdType": u8 {
        LIMIT = 2,
        STOP_MARKET = 3,
        STOP_LIMIT = 4,
        MARKET = 5,
        BLOCK_DEAL = 6,
        QUOTE = 7,
    }

    order_category "OrderCategory": u8 {
        ORDER = b'1',
        QUOTE = b'2',
        MULTI_LEG_ORDER = b'3',
    }

    order_routing_indicator "OrderRoutingIndicator": u8 {
        NO = b'N',
        YES = b'Y',
    }

    party_id_entering_firm "PartyIDEnteringFirm": u8 {
        PARTICIPANT = 1,
        MARKET_SUPERVISION = 2,
    }

    price_validity_check_type "PriceValidityCheckType": u8 {
        NONE = 0,
    }

    product_complex "ProductComplex": u8 {
        SIMPLE_INSTRUMENT = 1,
        STANDARD_OPTION_STRATEGY = 2,
        FUTURES_SPREAD = 5,
    }

    quote_entry_status "QuoteEntryStatus": u8 {
        ACCEPTED_WITH_WARNING = 0,
        REJECTED = 5,
        REMOVED_AND_REJECTED = 6,
        PENDING = 10,
    }

    quote_event_liquidity_ind "QuoteEventLiquidityInd": u8 {
        ADDED_LIQUIDITY = 1,
        REMOVED_LIQUIDITY = 2,
    }

    quote_event_side "QuoteEventSide": u8 {
        BUY = 1,
        SELL = 2,
    }

    quote_event_type "QuoteEventType": u8 {
        REMOVED_QUOTE_SIDE = 3,
        PARTIALLY_FILLED = 4,
        FILLED = 5,
    }

    quote_size_type "QuoteSizeType": u8 {
        TOTAL_SIZE = 1,
        OPEN_SIZE = 2,
    }

    rrm_state "RRMState": u8 {
        NO_RRM = 0,
        IN_RRM = 1,
        OUT_OF_RRM = 2,
    }

    related_product_complex "RelatedProductComplex": u8 {
        STANDARD_OPTION_STRATEGY = 2,
        FUTURES_SPREAD = 5,
    }

    requesting_party_id_executing_system "RequestingPartyIDExecutingSystem": u32 {
        EUREX_CLEARING = 1,
    }

    risk_limit_action "RiskLimitAction": u8 {
        QUEUE_INBOUND = 0,
        REJECT = 2,
        WARNING = 4,
    }

    risk_mode_status "RiskModeStatus": u8 {
        IN = 1,
        OUT = 2,
    }

    stpc_flag "STPCFlag": u8 {
        PASSIVE = 0,
        ACTIVE = 1,
    }

    scope_identifier "ScopeIdentifier": u8 {
        MEMBER_SUSPENSION = 1,
        POSITION_LIMIT_SUSPENSION = 2,
        COLLATERAL_SUSPENSION = 3,
        COOLING_OFF_SUSPENSION = 4,
        POSITION_LIMIT_RRM = 5,
        MARKET = 6,
        COOLING_OFF_RRM = 7,
        COLLATERAL_RRM = 8,
        POSITION_LIMIT_RRM_NEAR_MONTH = 9,
    }

    segment_indicator "SegmentIndicator": u8 {
        CASH = 1,
        EQUITY = 2,
        REPO = 3,
        SLB = 4,
        SAUC = 5,
        DEBT = 6,
        CURRENCY_DERIVATIVES = 7,
        CURRENCY_ASSET_CLASS = 8,
        INTEREST_RATE_ASSET_CLASS = 9,
        INX = 10,
        EQUITY_DERIVATIVES = 11,
        DERIVATIVES = 12,
        EUREX = 13,
        EEX = 14,
        COMMODITY_DERIVATIVES = 15,
        ELECTRONIC_GOLD_RECEIPTS = 16,
    }

    session_mode "SessionMode": u8 {
        HF = 1,
        LF = 2,
    }

    session_status "SessionStatus": u8 {
        ACTIVE = 0,
        LOGOUT_COMPLETE = 4,
    }

    session_sub_mode "SessionSubMode": u8 {
        REGULAR_TRADING = 0,
        FIX_TRADING = 1,
        REGULAR_BACK_OFFICE = 2,
    }

    side "Side": u8 {
        BUY = 1,
        SELL = 2,
        RECALL = 3,
        EARLY_RETURN = 4,
    }

    status "Status": u8 {
        REJECTED = b'N',
        ACCEPTED = b'Y',
    }

    time_in_force "TimeInForce": u8 {
        DAY = 0,
        IOC = 3,
        SESSION = 7,
    }

    trad_ses_event "TradSesEvent": u8 {
        START_OF_SERVICE = 101,
        MARKET_RESET = 102,
        END_OF_RESTATEMENT = 103,
        END_OF_DAY_SERVICE = 104,
    }

    trad_ses_mode "TradSesMode": u8 {
        DEVELOPMENT = 1,
        SIMULATION = 2,
        PRODUCTION = 3,
        ACCEPTANCE = 4,
        DISASTER_RECOVERY = 5,
    }

    trade_manager_status "TradeManagerStatus": u8 {
        UNAVAILABLE = 0,
        AVAILABLE = 1,
    }

    triggered "Triggered": u8 {
        NOT_TRIGGERED = 0,
        TRIGGERED_STOP = 1,
        TRIGGERED_OCO = 2,
    }
}
