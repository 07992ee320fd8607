//! Cancelling many orders at once.

templates! {
    template OrderMassCancellationRequest = 10120 from Participant in [V2_3], size 48, section "7.8.5" {
        network_msg_id                   "NetworkMsgID"                 Text        8 Unused,
        pad2                             "Pad2"                         Pad         2 Unused,
        msg_seq_num                      "MsgSeqNum"                    Unsigned    4 Required,
        sender_sub_id                    "SenderSubID"                  Unsigned    4 Required,
        security_id                      "SecurityID"                   Signed      8 Optional,
        market_segment_id                "MarketSegmentID"              Signed      4 Required,
        regulatory_id                    "RegulatoryID"                 Unsigned    4 Optional,
        target_party_id_session_id       "TargetPartyIDSessionID"       Unsigned    4 Optional,
        target_party_id_executing_trader "TargetPartyIDExecutingTrader" Unsigned    4 Optional,
    }

    template OrderMassCancellationRequestV24 = 10120 from Participant in [V2_4], size 64 {
        network_msg_id                   "NetworkMsgID"                 Text        8 Unused,
        pad2                             "Pad2"                         Pad         2 Unused,
        msg_seq_num                      "MsgSeqNum"                    Unsigned    4 Required,
        sender_sub_id                    "SenderSubID"                  Unsigned    4 Required,
        security_id                      "SecurityID"                   Signed      8 Optional,
        market_segment_id                "MarketSegmentID"              Signed      4 Required,
        regulatory_id                    "RegulatoryID"                 Unsigned    4 Optional,
        algo_id                          "AlgoID"                       Text       16 Optional,
        target_party_id_session_id       "TargetPartyIDSessionID"       Unsigned    4 Optional,
        target_party_id_executing_trader "TargetPartyIDExecutingTrader" Unsigned    4 Optional,
    }

    template OrderMassCancellationResponse = 10121 from Gateway in [V2_3, V2_4], size 96, section "7.8.8" {
        pad2                   "Pad2"                Pad         2 Unused,
        request_time           "RequestTime"         Timestamp   8 Required,
        request_out            "RequestOut"          Timestamp   8 Required,
        trd_reg_ts_time_in     "TrdRegTSTimeIn"      Timestamp   8 Required,
        trd_reg_ts_time_out    "TrdRegTSTimeOut"     Timestamp   8 Required,
        response_in            "ResponseIn"          Timestamp   8 Required,
        sending_time           "SendingTime"         Timestamp   8 Required,
        msg_seq_num            "MsgSeqNum"           Unsigned    4 Required,
        partition_id           "PartitionID"         Unsigned    2 Required,
        appl_id                "ApplID"              Unsigned    1 Required,
        appl_msg_id            "ApplMsgID"           Data       16 Required,
        last_fragment          "LastFragment"        Unsigned    1 Required,
        mass_action_report_id  "MassActionReportID"  Timestamp   8 Required,
        no_not_affected_orders "NoNotAffectedOrders" Counter     2 Required,
        pad6                   "Pad6"                Pad         6 Unused,
    } then {
        group NotAffectedOrdersGrp counted by no_not_affected_orders from 0 to 500;
    }

    template OrderMassCancellationResponseNoHits = 10124 from Gateway in [V2_3, V2_4], size 72, section "7.8.4" {
        pad2                  "Pad2"               Pad         2 Unused,
        request_time          "RequestTime"        Timestamp   8 Required,
        request_out           "RequestOut"         Timestamp   8 Required,
        trd_reg_ts_time_in    "TrdRegTSTimeIn"     Timestamp   8 Required,
        trd_reg_ts_time_out   "TrdRegTSTimeOut"    Timestamp   8 Required,
        response_in           "ResponseIn"         Timestamp   8 Required,
        sending_time          "SendingTime"        Timestamp   8 Required,
        msg_seq_num           "MsgSeqNum"          Unsigned    4 Required,
        last_fragment         "LastFragment"       Unsigned    1 Required,
        pad3                  "Pad3"               Pad         3 Unused,
        mass_action_report_id "MassActionReportID" Timestamp   8 Required,
    }

    template OrderMassCancellationNotification = 10122 from Gateway in [V2_3], size 96, section "7.8.3" {
        pad2                             "Pad2"                         Pad         2 Unused,
        trd_reg_ts_time_out              "TrdRegTSTimeOut"              Timestamp   8 Optional,
        sending_time                     "SendingTime"                  Timestamp   8 Required,
        appl_sub_id                      "ApplSubID"                    Unsigned    4 Optional,
        partition_id                     "PartitionID"                  Unsigned    2 Required,
        appl_msg_id                      "ApplMsgID"                    Data       16 Required,
        appl_id                          "ApplID"                       Unsigned    1 Required,
        appl_resend_flag                 "ApplResendFlag"               Unsigned    1 Required,
        last_fragment                    "LastFragment"                 Unsigned    1 Required,
        pad7                             "Pad7"                         Pad         7 Unused,
        mass_action_report_id            "MassActionReportID"           Timestamp   8 Required,
        security_id                      "SecurityID"                   Signed      8 Optional,
        market_segment_id                "MarketSegmentID"              Signed      4 Required,
        target_party_id_session_id       "TargetPartyIDSessionID"       Unsigned    4 Required,
        target_party_id_executing_trader "TargetPartyIDExecutingTrader" Unsigned    4 Optional,
        party_id_entering_trader         "PartyIDEnteringTrader"        Unsigned    4 Optional,
        no_not_affected_orders           "NoNotAffectedOrders"          Counter     2 Required,
        party_id_entering_firm           "PartyIDEnteringFirm"          Unsigned    1 Optional,
        mass_action_reason               "MassActionReason"             Unsigned    1 Required,
        exec_inst                        "ExecInst"                     Unsigned    1 Required,
        pad3                             "Pad3"                         Pad         3 Unused,
    } then {
        group NotAffectedOrdersGrp counted by no_not_affected_orders from 0 to 500;
    }

    template OrderMassCancellationNotificationV24 = 10122 from Gateway in [V2_4], size 128 {
        pad2                             "Pad2"                         Pad         2 Unused,
        trd_reg_ts_time_out              "TrdRegTSTimeOut"              Timestamp   8 Optional,
        sending_time                     "SendingTime"                  Timestamp   8 Required,
        appl_sub_id                      "ApplSubID"                    Unsigned    4 Optional,
        partition_id                     "PartitionID"                  Unsigned    2 Required,
        appl_msg_id                      "ApplMsgID"                    Data       16 Required,
        appl_id                          "ApplID"                       Unsigned    1 Required,
        appl_resend_flag                 "ApplResendFlag"               Unsigned    1 Required,
        last_fragment                    "LastFragment"                 Unsigned    1 Required,
        pad7                             "Pad7"                         Pad         7 Unused,
        mass_action_report_id            "MassActionReportID"           Timestamp   8 Required,
        security_id                      "SecurityID"                   Signed      8 Optional,
        market_segment_id                "MarketSegmentID"              Signed      4 Required,
        target_party_id_session_id       "TargetPartyIDSessionID"       Unsigned    4 Required,
        target_party_id_executing_trader "TargetPartyIDExecutingTrader" Unsigned    4 Optional,
        party_id_entering_trader         "PartyIDEnteringTrader"        Unsigned    4 Optional,
        algo_id                          "AlgoID"                       Text       16 Optional,
        filler1                          "Filler1"                      Unsigned    8 Optional,
        filler2                          "Filler2"                      Unsigned    4 Optional,
        filler3                          "Filler3"                      Unsigned    4 Optional,
        no_not_affected_orders           "NoNotAffectedOrders"          Counter     2 Required,
        party_id_entering_firm           "PartyIDEnteringFirm"          Unsigned    1 Optional,
        mass_action_reason               "MassActionReason"             Unsigned    1 Required,
        exec_inst                        "ExecInst"                     Unsigned    1 Required,
        pad3                             "Pad3"                         Pad         3 Unused,
    } then {
        group NotAffectedOrdersGrp counted by no_not_affected_orders from 0 to 500;
    }

    template MassCancellationEvent = 10308 from Gateway in [V2_3, V2_4], size 80, section "7.5.10" {
        pad2                  "Pad2"               Pad         2 Unused,
        trd_reg_ts_time_out   "TrdRegTSTimeOut"    Timestamp   8 Optional,
        sending_time          "SendingTime"        Timestamp   8 Required,
        appl_sub_id           "ApplSubID"          Unsigned    4 Optional,
        partition_id          "PartitionID"        Unsigned    2 Required,
        appl_msg_id           "ApplMsgID"          Data       16 Optional,
        appl_id               "ApplID"             Unsigned    1 Required,
        appl_resend_flag      "ApplResendFlag"     Unsigned    1 Required,
        last_fragment         "LastFragment"       Unsigned    1 Required,
        pad7                  "Pad7"               Pad         7 Unused,
        mass_action_report_id "MassActionReportID" Timestamp   8 Required,
        security_id           "SecurityID"         Signed      8 Optional,
        market_segment_id     "MarketSegmentID"    Signed      4 Required,
        mass_action_reason    "MassActionReason"   Unsigned    1 Required,
        exec_inst             "ExecInst"           Unsigned    1 Optional,
        pad2_2                "Pad2_2"             Pad         2 Unused,
    }
}
