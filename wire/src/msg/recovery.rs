//! Subscriptions, retransmission and the events that bound a restatement.

templates! {
    template Subscribe = 10025 from Participant in [V2_3, V2_4], size 32, section "7.7.20" {
        network_msg_id     "NetworkMsgID"      Text        8 Unused,
        pad2               "Pad2"              Pad         2 Unused,
        msg_seq_num        "MsgSeqNum"         Unsigned    4 Required,
        sender_sub_id      "SenderSubID"       Unsigned    4 Unused,
        subscription_scope "SubscriptionScope" Unsigned    4 Optional,
        ref_appl_id        "RefApplID"         Unsigned    1 Required,
        pad3               "Pad3"              Pad         3 Unused,
    }

    template SubscribeResponse = 10005 from Gateway in [V2_3, V2_4], size 40, section "7.7.21" {
        pad2         "Pad2"        Pad         2 Unused,
        request_time "RequestTime" Timestamp   8 Required,
        sending_time "SendingTime" Timestamp   8 Required,
        msg_seq_num  "MsgSeqNum"   Unsigned    4 Required,
        pad4         "Pad4"        Pad         4 Unused,
        appl_sub_id  "ApplSubID"   Unsigned    4 Required,
        pad4_2       "Pad4_2"      Pad         4 Unused,
    }

    template Unsubscribe = 10006 from Participant in [V2_3, V2_4], size 32, section "7.7.22" {
        network_msg_id  "NetworkMsgID" Text        8 Unused,
        pad2            "Pad2"         Pad         2 Unused,
        msg_seq_num     "MsgSeqNum"    Unsigned    4 Required,
        sender_sub_id   "SenderSubID"  Unsigned    4 Unused,
        ref_appl_sub_id "RefApplSubID" Unsigned    4 Required,
        pad4            "Pad4"         Pad         4 Unused,
    }

    template UnsubscribeResponse = 10007 from Gateway in [V2_3, V2_4], size 32, section "7.7.23" {
        pad2         "Pad2"        Pad         2 Unused,
        request_time "RequestTime" Timestamp   8 Required,
        sending_time "SendingTime" Timestamp   8 Required,
        msg_seq_num  "MsgSeqNum"   Unsigned    4 Required,
        pad4         "Pad4"        Pad         4 Unused,
    }

    template Retransmit = 10008 from Participant in [V2_3, V2_4], size 48, section "7.7.24" {
        network_msg_id     "NetworkMsgID"      Text        8 Unused,
        pad2               "Pad2"              Pad         2 Unused,
        msg_seq_num        "MsgSeqNum"         Unsigned    4 Required,
        sender_sub_id      "SenderSubID"       Unsigned    4 Unused,
        appl_beg_seq_num   "ApplBegSeqNum"     Unsigned    8 Optional,
        appl_end_seq_num   "ApplEndSeqNum"     Unsigned    8 Optional,
        subscription_scope "SubscriptionScope" Unsigned    4 Optional,
        partition_id       "PartitionID"       Unsigned    2 Required,
        ref_appl_id        "RefApplID"         Unsigned    1 Required,
        pad1               "Pad1"              Pad         1 Unused,
    }

    template RetransmitResponse = 10009 from Gateway in [V2_3, V2_4], size 56, section "7.7.25" {
        pad2                     "Pad2"                  Pad         2 Unused,
        request_time             "RequestTime"           Timestamp   8 Required,
        sending_time             "SendingTime"           Timestamp   8 Required,
        msg_seq_num              "MsgSeqNum"             Unsigned    4 Required,
        pad4                     "Pad4"                  Pad         4 Unused,
        appl_end_seq_num         "ApplEndSeqNum"         Unsigned    8 Optional,
        ref_appl_last_seq_num    "RefApplLastSeqNum"     Unsigned    8 Optional,
        appl_total_message_count "ApplTotalMessageCount" Unsigned    2 Required,
        pad6                     "Pad6"                  Pad         6 Unused,
    }

    template RetransmitOrderEvent = 10026 from Participant in [V2_3, V2_4], size 64, section "7.7.26" {
        network_msg_id     "NetworkMsgID"      Text        8 Unused,
        pad2               "Pad2"              Pad         2 Unused,
        msg_seq_num        "MsgSeqNum"         Unsigned    4 Required,
        sender_sub_id      "SenderSubID"       Unsigned    4 Unused,
        subscription_scope "SubscriptionScope" Unsigned    4 Optional,
        partition_id       "PartitionID"       Unsigned    2 Required,
        ref_appl_id        "RefApplID"         Unsigned    1 Required,
        appl_beg_msg_id    "ApplBegMsgID"      Data       16 Optional,
        appl_end_msg_id    "ApplEndMsgID"      Data       16 Optional,
        pad1               "Pad1"              Pad         1 Unused,
    }

    template RetransmitOrderEventResponse = 10027 from Gateway in [V2_3, V2_4], size 72, section "7.7.27" {
        pad2                     "Pad2"                  Pad         2 Unused,
        request_time             "RequestTime"           Timestamp   8 Required,
        sending_time             "SendingTime"           Timestamp   8 Required,
        msg_seq_num              "MsgSeqNum"             Unsigned    4 Required,
        pad4                     "Pad4"                  Pad         4 Unused,
        appl_total_message_count "ApplTotalMessageCount" Unsigned    2 Required,
        appl_end_msg_id          "ApplEndMsgID"          Data       16 Optional,
        ref_appl_last_msg_id     "RefApplLastMsgID"      Data       16 Optional,
        pad6                     "Pad6"                  Pad         6 Unused,
    }

    template GapFill = 10032 from Gateway in [V2_3, V2_4], size 32, section "7.5.11" {
        pad2            "Pad2"          Pad         2 Unused,
        sending_time    "SendingTime"   Timestamp   8 Required,
        appl_id_status  "ApplIDStatus"  Unsigned    4 Required,
        ref_appl_sub_id "RefApplSubID"  Unsigned    4 Optional,
        var_text_len    "VarTextLen"    Counter     2 Required,
        ref_appl_id     "RefApplID"     Unsigned    1 Required,
        session_status  "SessionStatus" Unsigned    1 Required,
        pad4            "Pad4"          Pad         4 Unused,
    } then {
        text counted by var_text_len up to 2000;
    }

    template TradingSessionEvent = 10307 from Gateway in [V2_3, V2_4], size 88, section "7.5.9" {
        pad2                 "Pad2"             Pad         2 Unused,
        trd_reg_ts_time_out  "TrdRegTSTimeOut"  Timestamp   8 Optional,
        sending_time         "SendingTime"      Timestamp   8 Required,
        appl_sub_id          "ApplSubID"        Unsigned    4 Optional,
        partition_id         "PartitionID"      Unsigned    2 Required,
        appl_msg_id          "ApplMsgID"        Data       16 Required,
        appl_id              "ApplID"           Unsigned    1 Required,
        appl_resend_flag     "ApplResendFlag"   Unsigned    1 Required,
        last_fragment        "LastFragment"     Unsigned    1 Required,
        pad7                 "Pad7"             Pad         7 Unused,
        market_segment_id    "MarketSegmentID"  Signed      4 Optional,
        trade_date           "TradeDate"        Date        4 Optional,
        trad_ses_event       "TradSesEvent"     Unsigned    1 Required,
        ref_appl_last_msg_id "RefApplLastMsgID" Data       16 Optional,
        pad7_2               "Pad7_2"           Pad         7 Unused,
    }
}
