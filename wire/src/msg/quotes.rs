//! Mass quotes, their executions and their cancellation.

templates! {
    template MassQuoteRequest = 10405 from Participant in [V2_3, V2_4], size 96, section "7.6.1" {
        network_msg_id            "NetworkMsgID"           Text        8 Unused,
        pad2                      "Pad2"                   Pad         2 Unused,
        msg_seq_num               "MsgSeqNum"              Unsigned    4 Required,
        sender_sub_id             "SenderSubID"            Unsigned    4 Required,
        sender_location_id        "SenderLocationID"       Unsigned    8 Required,
        quote_id                  "QuoteID"                Unsigned    8 Required,
        market_segment_id         "MarketSegmentID"        Signed      4 Required,
        regulatory_id             "RegulatoryID"           Unsigned    4 Optional,
        enrichment_rule_id        "EnrichmentRuleID"       Unsigned    2 Optional,
        account_type              "AccountType"            Unsigned    1 Required,
        price_validity_check_type "PriceValidityCheckType" Unsigned    1 Required,
        quote_size_type           "QuoteSizeType"          Unsigned    1 Required,
        stpc_flag                 "STPCFlag"               Unsigned    1 Required,
        no_quote_entries          "NoQuoteEntries"         Counter     1 Required,
        algo_id                   "AlgoID"                 Text       16 Optional,
        client_code               "ClientCode"             Text       12 Required,
        cp_code                   "CPCode"                 Text       12 Optional,
        pad1                      "Pad1"                   Pad         1 Unused,
    } then {
        group QuoteEntryGrp counted by no_quote_entries from 0 to 100;
    }

    template MassQuoteResponse = 10406 from Gateway in [V2_3, V2_4], size 88, section "7.6.3" {
        pad2                "Pad2"            Pad         2 Unused,
        request_time        "RequestTime"     Timestamp   8 Required,
        request_out         "RequestOut"      Timestamp   8 Required,
        trd_reg_ts_time_in  "TrdRegTSTimeIn"  Timestamp   8 Required,
        trd_reg_ts_time_out "TrdRegTSTimeOut" Timestamp   8 Required,
        response_in         "ResponseIn"      Timestamp   8 Required,
        sending_time        "SendingTime"     Timestamp   8 Required,
        msg_seq_num         "MsgSeqNum"       Unsigned    4 Required,
        last_fragment       "LastFragment"    Unsigned    1 Required,
        pad3                "Pad3"            Pad         3 Unused,
        quote_id            "QuoteID"         Unsigned    8 Required,
        quote_response_id   "QuoteResponseID" Timestamp   8 Required,
        market_segment_id   "MarketSegmentID" Signed      4 Required,
        no_quote_entries    "NoQuoteEntries"  Counter     1 Required,
        pad3_2              "Pad3_2"          Pad         3 Unused,
    } then {
        group QuoteEntryAckGrp counted by no_quote_entries from 0 to 100;
    }

    template QuoteExecutionNotification = 10407 from Gateway in [V2_3, V2_4], size 72, section "7.6.4" {
        pad2                "Pad2"            Pad         2 Unused,
        trd_reg_ts_time_out "TrdRegTSTimeOut" Timestamp   8 Optional,
        sending_time        "SendingTime"     Timestamp   8 Required,
        appl_sub_id         "ApplSubID"       Unsigned    4 Unused,
        partition_id        "PartitionID"     Unsigned    2 Required,
        appl_msg_id         "ApplMsgID"       Data       16 Optional,
        appl_id             "ApplID"          Unsigned    1 Required,
        appl_resend_flag    "ApplResendFlag"  Unsigned    1 Required,
        last_fragment       "LastFragment"    Unsigned    1 Required,
        pad7                "Pad7"            Pad         7 Unused,
        exec_id             "ExecID"          Timestamp   8 Required,
        market_segment_id   "MarketSegmentID" Signed      4 Required,
        no_leg_execs        "NoLegExecs"      Counter     2 Required,
        no_quote_events     "NoQuoteEvents"   Counter     1 Required,
        stpc_flag           "STPCFlag"        Unsigned    1 Required,
    } then {
        group QuoteEventGrp counted by no_quote_events from 1 to 100;
        group QuoteLegExecGrp counted by no_leg_execs from 0 to 600;
    }

    template QuoteCancellationNotification = 10412 from Gateway in [V2_3, V2_4], size 72, section "7.6.2" {
        pad2                "Pad2"            Pad         2 Unused,
        trd_reg_ts_time_out "TrdRegTSTimeOut" Timestamp   8 Optional,
        sending_time        "SendingTime"     Timestamp   8 Required,
        appl_sub_id         "ApplSubID"       Unsigned    4 Optional,
        partition_id        "PartitionID"     Unsigned    2 Required,
        appl_msg_id         "ApplMsgID"       Data       16 Optional,
        appl_id             "ApplID"          Unsigned    1 Required,
        appl_resend_flag    "ApplResendFlag"  Unsigned    1 Required,
        last_fragment       "LastFragment"    Unsigned    1 Required,
        pad7                "Pad7"            Pad         7 Unused,
        exec_id             "ExecID"          Timestamp   8 Required,
        no_quote_events     "NoQuoteEvents"   Counter     1 Required,
        stpc_flag           "STPCFlag"        Unsigned    1 Required,
        pad6                "Pad6"            Pad         6 Unused,
    } then {
        group QuoteEventGrp counted by no_quote_events from 1 to 100;
    }

    template QuoteMassCancellationRequest = 10408 from Participant in [V2_3], size 40, section "7.6.5" {
        network_msg_id             "NetworkMsgID"           Text        8 Unused,
        pad2                       "Pad2"                   Pad         2 Unused,
        msg_seq_num                "MsgSeqNum"              Unsigned    4 Required,
        sender_sub_id              "SenderSubID"            Unsigned    4 Required,
        market_segment_id          "MarketSegmentID"        Signed      4 Required,
        target_party_id_session_id "TargetPartyIDSessionID" Unsigned    4 Required,
        regulatory_id              "RegulatoryID"           Unsigned    4 Optional,
        pad4                       "Pad4"                   Pad         4 Unused,
    }

    template QuoteMassCancellationRequestV24 = 10408 from Participant in [V2_4], size 56 {
        network_msg_id             "NetworkMsgID"           Text        8 Unused,
        pad2                       "Pad2"                   Pad         2 Unused,
        msg_seq_num                "MsgSeqNum"              Unsigned    4 Required,
        sender_sub_id              "SenderSubID"            Unsigned    4 Required,
        market_segment_id          "MarketSegmentID"        Signed      4 Required,
        target_party_id_session_id "TargetPartyIDSessionID" Unsigned    4 Required,
        algo_id                    "AlgoID"                 Text       16 Optional,
        regulatory_id              "RegulatoryID"           Unsigned    4 Optional,
        pad4                       "Pad4"                   Pad         4 Unused,
    }

    template QuoteMassCancellationResponse = 10409 from Gateway in [V2_3, V2_4], size 80, section "7.6.6" {
        pad2                       "Pad2"                    Pad         2 Unused,
        request_time               "RequestTime"             Timestamp   8 Required,
        request_out                "RequestOut"              Timestamp   8 Required,
        trd_reg_ts_time_in         "TrdRegTSTimeIn"          Timestamp   8 Optional,
        trd_reg_ts_time_out        "TrdRegTSTimeOut"         Timestamp   8 Optional,
        response_in                "ResponseIn"              Timestamp   8 Required,
        sending_time               "SendingTime"             Timestamp   8 Required,
        msg_seq_num                "MsgSeqNum"               Unsigned    4 Required,
        last_fragment              "LastFragment"            Unsigned    1 Required,
        pad3                       "Pad3"                    Pad         3 Unused,
        mass_action_report_id      "MassActionReportID"      Timestamp   8 Required,
        no_not_affected_securities "NoNotAffectedSecurities" Counter     2 Required,
        pad6                       "Pad6"                    Pad         6 Unused,
    } then {
        group NotAffectedSecuritiesGrp counted by no_not_affected_securities from 0 to 500;
    }

    template QuoteMassCancellationNotification = 10410 from Gateway in [V2_3], size 96, section "7.6.7" {
        pad2                             "Pad2"                         Pad         2 Unused,
        trd_reg_ts_time_out              "TrdRegTSTimeOut"              Timestamp   8 Optional,
        sending_time                     "SendingTime"                  Timestamp   8 Required,
        appl_sub_id                      "ApplSubID"                    Unsigned    4 Unused,
        partition_id                     "PartitionID"                  Unsigned    2 Required,
        appl_msg_id                      "ApplMsgID"                    Data       16 Optional,
        appl_id                          "ApplID"                       Unsigned    1 Required,
        appl_resend_flag                 "ApplResendFlag"               Unsigned    1 Required,
        last_fragment                    "LastFragment"                 Unsigned    1 Required,
        pad7                             "Pad7"                         Pad         7 Unused,
        mass_action_report_id            "MassActionReportID"           Timestamp   8 Required,
        security_id                      "SecurityID"                   Signed      8 Unused,
        market_segment_id                "MarketSegmentID"              Signed      4 Required,
        target_party_id_session_id       "TargetPartyIDSessionID"       Unsigned    4 Required,
        party_id_entering_trader         "PartyIDEnteringTrader"        Unsigned    4 Optional,
        target_party_id_executing_trader "TargetPartyIDExecutingTrader" Unsigned    4 Optional,
        no_not_affected_securities       "NoNotAffectedSecurities"      Counter     2 Required,
        mass_action_reason               "MassActionReason"             Unsigned    1 Required,
        party_id_entering_firm           "PartyIDEnteringFirm"          Unsigned    1 Optional,
        target_party_id_desk_id          "TargetPartyIDDeskID"          Text        3 Optional,
        pad1                             "Pad1"                         Pad         1 Unused,
    } then {
        group NotAffectedSecuritiesGrp counted by no_not_affected_securities from 0 to 500;
    }

    template QuoteMassCancellationNotificationV24 = 10410 from Gateway in [V2_4], size 128 {
        pad2                             "Pad2"                         Pad         2 Unused,
        trd_reg_ts_time_out              "TrdRegTSTimeOut"              Timestamp   8 Optional,
        sending_time                     "SendingTime"                  Timestamp   8 Required,
        appl_sub_id                      "ApplSubID"                    Unsigned    4 Unused,
        partition_id                     "PartitionID"                  Unsigned    2 Required,
        appl_msg_id                      "ApplMsgID"                    Data       16 Optional,
        appl_id                          "ApplID"                       Unsigned    1 Required,
        appl_resend_flag                 "ApplResendFlag"               Unsigned    1 Required,
        last_fragment                    "LastFragment"                 Unsigned    1 Required,
        pad7                             "Pad7"                         Pad         7 Unused,
        mass_action_report_id            "MassActionReportID"           Timestamp   8 Required,
        security_id                      "SecurityID"                   Signed      8 Unused,
        market_segment_id                "MarketSegmentID"              Signed      4 Required,
        target_party_id_session_id       "TargetPartyIDSessionID"       Unsigned    4 Required,
        party_id_entering_trader         "PartyIDEnteringTrader"        Unsigned    4 Optional,
        target_party_id_executing_trader "TargetPartyIDExecutingTrader" Unsigned    4 Optional,
        algo_id                          "AlgoID"                       Text       16 Optional,
        filler1                          "Filler1"                      Unsigned    8 Optional,
        filler2                          "Filler2"                      Unsigned    4 Optional,
        filler3                          "Filler3"                      Unsigned    4 Optional,
        no_not_affected_securities       "NoNotAffectedSecurities"      Counter     2 Required,
        mass_action_reason               "MassActionReason"             Unsigned    1 Required,
        party_id_entering_firm           "PartyIDEnteringFirm"          Unsigned    1 Optional,
        target_party_id_desk_id          "TargetPartyIDDeskID"          Text        3 Optional,
        pad1                             "Pad1"                         Pad         1 Unused,
    } then {
        group NotAffectedSecuritiesGrp counted by no_not_affected_securities from 0 to 500;
    }
}
