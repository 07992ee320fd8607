//! Multi-leg orders.

templates! {
    template NewOrderMultiLeg = 10991 from Participant in [V2_3, V2_4], size 88, section "7.8.13" {
        network_msg_id     "NetworkMsgID"     Text        8 Unused,
        pad2               "Pad2"             Pad         2 Unused,
        msg_seq_num        "MsgSeqNum"        Unsigned    4 Required,
        sender_sub_id      "SenderSubID"      Unsigned    4 Required,
        sender_location_id "SenderLocationID" Unsigned    8 Required,
        cl_ord_id          "ClOrdID"          Unsigned    8 Required,
        account_type       "AccountType"      Unsigned    1 Required,
        all_or_none_flag   "AllOrNoneFlag"    Char        1 Optional,
        no_of_multi_leg    "NoOfMultiLeg"     Counter     1 Required,
        algo_id            "AlgoID"           Text       16 Optional,
        client_code        "ClientCode"       Text       12 Required,
        cp_code            "CPCode"           Text       12 Optional,
        pad5               "Pad5"             Pad         5 Unused,
    } then {
        group MultiLegOrdGrp counted by no_of_multi_leg from 2 to 99;
    }

    template RejectMultiLeg = 10992 from Gateway in [V2_3, V2_4], size 80, section "7.8.12" {
        pad2                  "Pad2"                Pad         2 Unused,
        request_time          "RequestTime"         Timestamp   8 Required,
        request_out           "RequestOut"          Timestamp   8 Required,
        trd_reg_ts_time_in    "TrdRegTSTimeIn"      Timestamp   8 Required,
        trd_reg_ts_time_out   "TrdRegTSTimeOut"     Timestamp   8 Required,
        response_in           "ResponseIn"          Timestamp   8 Required,
        sending_time          "SendingTime"         Timestamp   8 Required,
        msg_seq_num           "MsgSeqNum"           Unsigned    4 Required,
        last_fragment         "LastFragment"        Unsigned    1 Required,
        pad3                  "Pad3"                Pad         3 Unused,
        security_id           "SecurityID"          Signed      8 Optional,
        session_reject_reason "SessionRejectReason" Unsigned    4 Required,
        var_text_len          "VarTextLen"          Counter     2 Required,
        pad2_2                "Pad2_2"              Pad         2 Unused,
    } then {
        text counted by var_text_len up to 2000;
    }

    template ImmediateExecutionResponseMultiLeg = 10993 from Gateway in [V2_3, V2_4], size 120, section "7.8.11" {
        pad2                  "Pad2"              Pad         2 Unused,
        request_time          "RequestTime"       Timestamp   8 Required,
        request_out           "RequestOut"        Timestamp   8 Required,
        trd_reg_ts_time_in    "TrdRegTSTimeIn"    Timestamp   8 Required,
        trd_reg_ts_time_out   "TrdRegTSTimeOut"   Timestamp   8 Required,
        response_in           "ResponseIn"        Timestamp   8 Required,
        sending_time          "SendingTime"       Timestamp   8 Required,
        msg_seq_num           "MsgSeqNum"         Unsigned    4 Required,
        partition_id          "PartitionID"       Unsigned    2 Required,
        appl_id               "ApplID"            Unsigned    1 Required,
        appl_msg_id           "ApplMsgID"         Data       16 Optional,
        last_fragment         "LastFragment"      Unsigned    1 Required,
        cl_ord_id             "ClOrdID"           Unsigned    8 Optional,
        exec_id               "ExecID"            Timestamp   8 Required,
        no_leg_execs          "NoLegExecs"        Counter     2 Required,
        no_of_multi_leg       "NoOfMultiLeg"      Counter     1 Required,
        no_of_multi_leg_execs "NoOfMultiLegExecs" Counter     1 Required,
        algo_id               "AlgoID"            Text       16 Optional,
        pad4                  "Pad4"              Pad         4 Unused,
    } then {
        group MultiLegExecGrp counted by no_of_multi_leg from 2 to 99;
        group MultiLegFillGrp counted by no_of_multi_leg_execs from 0 to 100;
        group InstrmntLegExecGrp counted by no_leg_execs from 0 to 600;
    }

    template ExtendedOrderInformationMultiLeg = 10994 from Gateway in [V2_3, V2_4], size 128, section "7.8.10" {
        pad2                  "Pad2"              Pad         2 Unused,
        trd_reg_ts_time_out   "TrdRegTSTimeOut"   Timestamp   8 Optional,
        sending_time          "SendingTime"       Timestamp   8 Required,
        appl_sub_id           "ApplSubID"         Unsigned    4 Optional,
        partition_id          "PartitionID"       Unsigned    2 Required,
        appl_msg_id           "ApplMsgID"         Data       16 Optional,
        appl_id               "ApplID"            Unsigned    1 Required,
        appl_resend_flag      "ApplResendFlag"    Unsigned    1 Required,
        last_fragment         "LastFragment"      Unsigned    1 Required,
        pad7                  "Pad7"              Pad         7 Unused,
        sender_location_id    "SenderLocationID"  Unsigned    8 Required,
        cl_ord_id             "ClOrdID"           Unsigned    8 Optional,
        exec_id               "ExecID"            Timestamp   8 Required,
        no_leg_execs          "NoLegExecs"        Counter     2 Required,
        account_type          "AccountType"       Unsigned    1 Required,
        no_of_multi_leg       "NoOfMultiLeg"      Counter     1 Required,
        no_of_multi_leg_execs "NoOfMultiLegExecs" Counter     1 Required,
        algo_id               "AlgoID"            Text       16 Optional,
        client_code           "ClientCode"        Text       12 Required,
        cp_code               "CPCode"            Text       12 Optional,
        pad3                  "Pad3"              Pad         3 Unused,
    } then {
        group MultiLegGrp counted by no_of_multi_leg from 2 to 99;
        group MultiLegFillGrp counted by no_of_multi_leg_execs from 0 to 100;
        group InstrmntLegExecGrp counted by no_leg_execs from 0 to 600;
    }
}
