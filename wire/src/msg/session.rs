//! Connecting, logging on and off, passwords, heartbeats and rejects.

templates! {
    template ConnectionGatewayRequest = 10020 from Participant in [V2_3, V2_4], size 96, section "7.7.1" {
        network_msg_id           "NetworkMsgID"         Text        8 Unused,
        pad2                     "Pad2"                 Pad         2 Unused,
        msg_seq_num              "MsgSeqNum"            Unsigned    4 Required,
        sender_sub_id            "SenderSubID"          Unsigned    4 Unused,
        party_id_session_id      "PartyIDSessionID"     Unsigned    4 Required,
        default_cstm_appl_ver_id "DefaultCstmApplVerID" Text       30 Required,
        password                 "Password"             Secret     32 Required,
        pad6                     "Pad6"                 Pad         6 Unused,
    }

    template ConnectionGatewayResponse = 10021 from Gateway in [V2_3], size 56, section "7.7.7" {
        pad2                     "Pad2"                  Pad         2 Unused,
        request_time             "RequestTime"           Timestamp   8 Required,
        sending_time             "SendingTime"           Timestamp   8 Required,
        msg_seq_num              "MsgSeqNum"             Unsigned    4 Required,
        pad4                     "Pad4"                  Pad         4 Unused,
        gateway_id               "GatewayID"             Unsigned    4 Required,
        gateway_sub_id           "GatewaySubID"          Unsigned    4 Required,
        secondary_gateway_id     "SecondaryGatewayID"    Unsigned    4 Required,
        secondary_gateway_sub_id "SecondaryGatewaySubID" Unsigned    4 Required,
        session_mode             "SessionMode"           Unsigned    1 Required,
        trad_ses_mode            "TradSesMode"           Unsigned    1 Required,
        pad6                     "Pad6"                  Pad         6 Unused,
    }

    template ConnectionGatewayResponseV24 = 10022 from Gateway in [V2_4], size 104 {
        pad2                     "Pad2"                  Pad         2 Unused,
        request_time             "RequestTime"           Timestamp   8 Required,
        sending_time             "SendingTime"           Timestamp   8 Required,
        msg_seq_num              "MsgSeqNum"             Unsigned    4 Required,
        pad4                     "Pad4"                  Pad         4 Unused,
        gateway_id               "GatewayID"             Unsigned    4 Required,
        gateway_sub_id           "GatewaySubID"          Unsigned    4 Required,
        secondary_gateway_id     "SecondaryGatewayID"    Unsigned    4 Required,
        secondary_gateway_sub_id "SecondaryGatewaySubID" Unsigned    4 Required,
        session_mode             "SessionMode"           Unsigned    1 Required,
        trad_ses_mode            "TradSesMode"           Unsigned    1 Required,
        security_key             "SecurityKey"           Secret     32 Required,
        initialization_vector    "InitializationVector"  Secret     16 Required,
        pad6                     "Pad6"                  Pad         6 Unused,
    }

    template SessionRegistrationRequest = 10053 from Participant in [V2_4], size 40 {
        network_msg_id      "NetworkMsgID"     Text        8 Unused,
        pad2                "Pad2"             Pad         2 Unused,
        msg_seq_num         "MsgSeqNum"        Unsigned    4 Required,
        sender_sub_id       "SenderSubID"      Unsigned    4 Unused,
        party_id_session_id "PartyIDSessionID" Unsigned    4 Required,
        pad4                "Pad4"             Pad         4 Unused,
        filler1             "Filler1"          Unsigned    8 Optional,
    }

    template SessionRegistrationResponse = 10054 from Gateway in [V2_4], size 40 {
        pad2         "Pad2"        Pad         2 Unused,
        request_time "RequestTime" Timestamp   8 Required,
        sending_time "SendingTime" Timestamp   8 Required,
        msg_seq_num  "MsgSeqNum"   Unsigned    4 Required,
        pad4         "Pad4"        Pad         4 Unused,
        status       "Status"      Char        1 Required,
        pad1         "Pad1"        Pad         1 Unused,
        var_text_len "VarTextLen"  Counter     2 Required,
        pad4_2       "Pad4_2"      Pad         4 Unused,
    } then {
        text counted by var_text_len up to 2000;
    }

    template SessionLogon = 10000 from Participant in [V2_3, V2_4], size 280, section "7.7.8" {
        network_msg_id             "NetworkMsgID"             Text        8 Unused,
        pad2                       "Pad2"                     Pad         2 Unused,
        msg_seq_num                "MsgSeqNum"                Unsigned    4 Required,
        sender_sub_id              "SenderSubID"              Unsigned    4 Unused,
        heart_bt_int               "HeartBtInt"               Unsigned    4 Optional,
        party_id_session_id        "PartyIDSessionID"         Unsigned    4 Required,
        default_cstm_appl_ver_id   "DefaultCstmApplVerID"     Text       30 Required,
        password                   "Password"                 Secret     32 Required,
        appl_usage_orders          "ApplUsageOrders"          Char        1 Required,
        appl_usage_quotes          "ApplUsageQuotes"          Char        1 Required,
        order_routing_indicator    "OrderRoutingIndicator"    Char        1 Required,
        fix_engine_name            "FIXEngineName"            Text       30 Optional,
        fix_engine_version         "FIXEngineVersion"         Text       30 Optional,
        fix_engine_vendor          "FIXEngineVendor"          Text       30 Optional,
        application_system_name    "ApplicationSystemName"    Text       30 Required,
        application_system_version "ApplicationSystemVersion" Text       30 Required,
        application_system_vendor  "ApplicationSystemVendor"  Text       30 Required,
        pad3                       "Pad3"                     Pad         3 Unused,
    }

    template SessionLogonResponse = 10001 from Gateway in [V2_3, V2_4], size 104, section "7.7.9" {
        pad2                        "Pad2"                    Pad         2 Unused,
        request_time                "RequestTime"             Timestamp   8 Required,
        sending_time                "SendingTime"             Timestamp   8 Required,
        msg_seq_num                 "MsgSeqNum"               Unsigned    4 Required,
        pad4                        "Pad4"                    Pad         4 Unused,
        throttle_time_interval      "ThrottleTimeInterval"    Signed      8 Required,
        last_login_time             "LastLoginTime"           Timestamp   8 Optional,
        last_login_ip               "LastLoginIP"             Unsigned    4 Optional,
        throttle_no_msgs            "ThrottleNoMsgs"          Unsigned    4 Required,
        throttle_disconnect_limit   "ThrottleDisconnectLimit" Unsigned    4 Required,
        heart_bt_int                "HeartBtInt"              Unsigned    4 Required,
        session_instance_id         "SessionInstanceID"       Unsigned    4 Required,
        trad_ses_mode               "TradSesMode"             Unsigned    1 Required,
        no_of_partition             "NoOfPartition"           Unsigned    1 Optional,
        days_left_for_passwd_expiry "DaysLeftForPasswdExpiry" Unsigned    1 Optional,
        grace_logins_left           "GraceLoginsLeft"         Unsigned    1 Optional,
        default_cstm_appl_ver_id    "DefaultCstmApplVerID"    Text       30 Required,
        pad2_2                      "Pad2_2"                  Pad         2 Unused,
    }

    template SessionLogout = 10002 from Participant in [V2_3, V2_4], size 24, section "7.7.10" {
        network_msg_id "NetworkMsgID" Text        8 Unused,
        pad2           "Pad2"         Pad         2 Unused,
        msg_seq_num    "MsgSeqNum"    Unsigned    4 Required,
        sender_sub_id  "SenderSubID"  Unsigned    4 Unused,
    }

    template SessionLogoutResponse = 10003 from Gateway in [V2_3, V2_4], size 32, section "7.7.11" {
        pad2         "Pad2"        Pad         2 Unused,
        request_time "RequestTime" Timestamp   8 Required,
        sending_time "SendingTime" Timestamp   8 Required,
        msg_seq_num  "MsgSeqNum"   Unsigned    4 Required,
        pad4         "Pad4"        Pad         4 Unused,
    }

    template SessionLogoutNotification = 10012 from Gateway in [V2_3, V2_4], size 24, section "7.7.12" {
        pad2         "Pad2"        Pad         2 Unused,
        sending_time "SendingTime" Timestamp   8 Required,
        var_text_len "VarTextLen"  Counter     2 Required,
        pad6         "Pad6"        Pad         6 Unused,
    } then {
        text counted by var_text_len up to 2000;
    }

    template UserLogon = 10018 from Participant in [V2_3, V2_4], size 64, section "7.7.15" {
        network_msg_id "NetworkMsgID" Text        8 Unused,
        pad2           "Pad2"         Pad         2 Unused,
        msg_seq_num    "MsgSeqNum"    Unsigned    4 Required,
        sender_sub_id  "SenderSubID"  Unsigned    4 Unused,
        username       "Username"     Unsigned    4 Required,
        password       "Password"     Secret     32 Required,
        pad4           "Pad4"         Pad         4 Unused,
    }

    template UserLogonResponse = 10019 from Gateway in [V2_3, V2_4], size 48, section "7.7.16" {
        pad2                        "Pad2"                    Pad         2 Unused,
        request_time                "RequestTime"             Timestamp   8 Required,
        sending_time                "SendingTime"             Timestamp   8 Required,
        msg_seq_num                 "MsgSeqNum"               Unsigned    4 Required,
        pad4                        "Pad4"                    Pad         4 Unused,
        last_login_time             "LastLoginTime"           Timestamp   8 Optional,
        days_left_for_passwd_expiry "DaysLeftForPasswdExpiry" Unsigned    1 Optional,
        grace_logins_left           "GraceLoginsLeft"         Unsigned    1 Optional,
        pad6                        "Pad6"                    Pad         6 Unused,
    }

    template UserLogout = 10029 from Participant in [V2_3, V2_4], size 32, section "7.7.17" {
        network_msg_id "NetworkMsgID" Text        8 Unused,
        pad2           "Pad2"         Pad         2 Unused,
        msg_seq_num    "MsgSeqNum"    Unsigned    4 Required,
        sender_sub_id  "SenderSubID"  Unsigned    4 Unused,
        username       "Username"     Unsigned    4 Required,
        pad4           "Pad4"         Pad         4 Unused,
    }

    template UserLogoutResponse = 10024 from Gateway in [V2_3, V2_4], size 32, section "7.7.18" {
        pad2         "Pad2"        Pad         2 Unused,
        request_time "RequestTime" Timestamp   8 Required,
        sending_time "SendingTime" Timestamp   8 Required,
        msg_seq_num  "MsgSeqNum"   Unsigned    4 Required,
        pad4         "Pad4"        Pad         4 Unused,
    }

    template SessionPasswordChange = 10997 from Participant in [V2_3, V2_4], size 96, section "7.7.3" {
        network_msg_id      "NetworkMsgID"     Text        8 Unused,
        pad2                "Pad2"             Pad         2 Unused,
        msg_seq_num         "MsgSeqNum"        Unsigned    4 Required,
        sender_sub_id       "SenderSubID"      Unsigned    4 Required,
        party_id_session_id "PartyIDSessionID" Unsigned    4 Required,
        password            "Password"         Secret     32 Required,
        new_password        "NewPassword"      Secret     32 Required,
        pad4                "Pad4"             Pad         4 Unused,
    }

    template SessionPasswordChangeResponse = 10995 from Gateway in [V2_3, V2_4], size 32, section "7.7.4" {
        pad2         "Pad2"        Pad         2 Unused,
        request_time "RequestTime" Timestamp   8 Required,
        sending_time "SendingTime" Timestamp   8 Required,
        msg_seq_num  "MsgSeqNum"   Unsigned    4 Required,
        pad4         "Pad4"        Pad         4 Unused,
    }

    template UserPasswordChange = 10996 from Participant in [V2_3, V2_4], size 96, section "7.7.5" {
        network_msg_id "NetworkMsgID" Text        8 Unused,
        pad2           "Pad2"         Pad         2 Unused,
        msg_seq_num    "MsgSeqNum"    Unsigned    4 Required,
        sender_sub_id  "SenderSubID"  Unsigned    4 Required,
        username       "Username"     Unsigned    4 Required,
        password       "Password"     Secret     32 Required,
        new_password   "NewPassword"  Secret     32 Required,
        pad4           "Pad4"         Pad         4 Unused,
    }

    template UserPasswordChangeResponse = 10043 from Gateway in [V2_3, V2_4], size 32, section "7.7.6" {
        pad2         "Pad2"        Pad         2 Unused,
        request_time "RequestTime" Timestamp   8 Required,
        sending_time "SendingTime" Timestamp   8 Required,
        msg_seq_num  "MsgSeqNum"   Unsigned    4 Required,
        pad4         "Pad4"        Pad         4 Unused,
    }

    template Heartbeat = 10011 from Participant in [V2_3, V2_4], size 16, section "7.7.13" {
        network_msg_id "NetworkMsgID" Text        8 Unused,
        pad2           "Pad2"         Pad         2 Unused,
    }

    template HeartbeatNotification = 10023 from Gateway in [V2_3, V2_4], size 16, section "7.7.14" {
        pad2         "Pad2"        Pad         2 Unused,
        sending_time "SendingTime" Timestamp   8 Required,
    }

    template ThrottleUpdateNotification = 10028 from Gateway in [V2_3, V2_4], size 32, section "7.7.19" {
        pad2                      "Pad2"                    Pad         2 Unused,
        sending_time              "SendingTime"             Timestamp   8 Required,
        throttle_time_interval    "ThrottleTimeInterval"    Signed      8 Required,
        throttle_no_msgs          "ThrottleNoMsgs"          Unsigned    4 Required,
        throttle_disconnect_limit "ThrottleDisconnectLimit" Unsigned    4 Required,
    }

    template Reject = 10010 from Gateway in [V2_3, V2_4], size 72, section "7.7.28" {
        pad2                  "Pad2"                Pad         2 Unused,
        request_time          "RequestTime"         Timestamp   8 Required,
        request_out           "RequestOut"          Timestamp   8 Optional,
        trd_reg_ts_time_in    "TrdRegTSTimeIn"      Timestamp   8 Optional,
        trd_reg_ts_time_out   "TrdRegTSTimeOut"     Timestamp   8 Optional,
        response_in           "ResponseIn"          Timestamp   8 Optional,
        sending_time          "SendingTime"         Timestamp   8 Required,
        msg_seq_num           "MsgSeqNum"           Unsigned    4 Required,
        last_fragment         "LastFragment"        Unsigned    1 Required,
        pad3                  "Pad3"                Pad         3 Unused,
        session_reject_reason "SessionRejectReason" Unsigned    4 Required,
        var_text_len          "VarTextLen"          Counter     2 Required,
        session_status        "SessionStatus"       Unsigned    1 Required,
        pad1                  "Pad1"                Pad         1 Unused,
    } then {
        text counted by var_text_len up to 2000;
    }

    template SessionListInquire = 10035 from Participant in [V2_3, V2_4], size 24, section "7.7.29" {
        network_msg_id "NetworkMsgID" Text        8 Unused,
        pad2           "Pad2"         Pad         2 Unused,
        msg_seq_num    "MsgSeqNum"    Unsigned    4 Required,
        sender_sub_id  "SenderSubID"  Unsigned    4 Unused,
    }

    template SessionListInquireResponse = 10036 from Gateway in [V2_3, V2_4], size 40, section "7.7.2" {
        pad2         "Pad2"        Pad         2 Unused,
        request_time "RequestTime" Timestamp   8 Required,
        sending_time "SendingTime" Timestamp   8 Required,
        msg_seq_num  "MsgSeqNum"   Unsigned    4 Required,
        pad4         "Pad4"        Pad         4 Unused,
        no_sessions  "NoSessions"  Counter     2 Required,
        pad6         "Pad6"        Pad         6 Unused,
    } then {
        group SessionsGrp counted by no_sessions from 1 to 1000;
    }
}
