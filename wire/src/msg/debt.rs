//! The yield and accrued interest of a debt instrument.

templates! {
    template DebtInquiryRequest = 10390 from Participant in [V2_3, V2_4], size 56, section "7.8.1" {
        network_msg_id "NetworkMsgID" Text        8 Unused,
        pad2           "Pad2"         Pad         2 Unused,
        msg_seq_num    "MsgSeqNum"    Unsigned    4 Required,
        sender_sub_id  "SenderSubID"  Unsigned    4 Required,
        underlying_px  "UnderlyingPx" Price       8 Optional,
        r#yield        "Yield"        Price       8 Optional,
        security_id    "SecurityID"   Signed      8 Required,
        order_qty      "OrderQty"     Qty         4 Required,
        pad4           "Pad4"         Pad         4 Unused,
    }

    template DebtInquiryResponse = 10391 from Gateway in [V2_3, V2_4], size 120, section "7.8.2" {
        pad2                   "Pad2"                 Pad         2 Unused,
        request_time           "RequestTime"          Timestamp   8 Required,
        request_out            "RequestOut"           Timestamp   8 Required,
        trd_reg_ts_time_in     "TrdRegTSTimeIn"       Timestamp   8 Optional,
        trd_reg_ts_time_out    "TrdRegTSTimeOut"      Timestamp   8 Optional,
        response_in            "ResponseIn"           Timestamp   8 Required,
        sending_time           "SendingTime"          Timestamp   8 Required,
        msg_seq_num            "MsgSeqNum"            Unsigned    4 Required,
        last_fragment          "LastFragment"         Unsigned    1 Required,
        pad3                   "Pad3"                 Pad         3 Unused,
        underlying_px          "UnderlyingPx"         Price       8 Optional,
        r#yield                "Yield"                Price       8 Optional,
        accrued_interest_amt   "AccruedInterestAmt"   Price       8 Optional,
        gross_trade_amt        "GrossTradeAmt"        Signed      8 Optional,
        underlying_dirty_price "UnderlyingDirtyPrice" Price       8 Optional,
        security_id            "SecurityID"           Signed      8 Optional,
        order_qty              "OrderQty"             Qty         4 Optional,
        settl_type             "SettlType"            Date        4 Optional,
    }
}
