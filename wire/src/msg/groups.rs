//! The entries of repeating groups.

entries! {
    FillsGrp, size 40 {
        fill_px            "FillPx"           Price       8 Required,
        fill_yield         "FillYield"        Price       8 Optional,
        fill_dirty_px      "FillDirtyPx"      Price       8 Optional,
        fill_qty           "FillQty"          Qty         4 Required,
        fill_match_id      "FillMatchID"      Unsigned    4 Required,
        fill_exec_id       "FillExecID"       Signed      4 Required,
        fill_liquidity_ind "FillLiquidityInd" Unsigned    1 Optional,
        pad3               "Pad3"             Pad         3 Unused,
    }

    InstrmntLegExecGrp, size 32 {
        leg_security_id "LegSecurityID" Signed      8 Required,
        leg_last_px     "LegLastPx"     Price       8 Required,
        leg_last_qty    "LegLastQty"    Qty         4 Required,
        leg_exec_id     "LegExecID"     Signed      4 Required,
        leg_side        "LegSide"       Unsigned    1 Required,
        no_fills_index  "NoFillsIndex"  Unsigned    1 Required,
        pad6            "Pad6"          Pad         6 Unused,
    }

    LegOrdGrp, size 8 {
        leg_account         "LegAccount"        Text        2 Required,
        leg_position_effect "LegPositionEffect" Char        1 Required,
        pad5                "Pad5"              Pad         5 Unused,
    }

    MultiLegExecGrp, size 32 {
        order_id                "OrderID"               Unsigned    8 Required,
        security_id             "SecurityID"            Signed      8 Required,
        cum_qty                 "CumQty"                Qty         4 Required,
        cxl_qty                 "CxlQty"                Qty         4 Required,
        exec_restatement_reason "ExecRestatementReason" Unsigned    2 Required,
        ord_status              "OrdStatus"             Char        1 Required,
        exec_type               "ExecType"              Char        1 Required,
        pad4_2                  "Pad4_2"                Pad         4 Unused,
    }

    MultiLegFillGrp, size 32 {
        fill_px          "FillPx"         Price       8 Required,
        fill_security_id "FillSecurityID" Signed      8 Required,
        fill_qty         "FillQty"        Qty         4 Required,
        fill_match_id    "FillMatchID"    Unsigned    4 Required,
        fill_exec_id     "FillExecID"     Signed      4 Required,
        pad4             "Pad4"           Pad         4 Unused,
    }

    MultiLegGrp, size 56 {
        security_id             "SecurityID"            Signed      8 Required,
        order_id                "OrderID"               Unsigned    8 Required,
        price                   "Price"                 Price       8 Optional,
        max_price_percentage    "MaxPricePercentage"    Price       8 Optional,
        message_tag             "MessageTag"            Signed      4 Required,
        order_qty               "OrderQty"              Qty         4 Required,
        cum_qty                 "CumQty"                Qty         4 Required,
        cxl_qty                 "CxlQty"                Qty         4 Required,
        exec_restatement_reason "ExecRestatementReason" Unsigned    2 Required,
        ord_status              "OrdStatus"             Char        1 Required,
        exec_type               "ExecType"              Char        1 Required,
        side                    "Side"                  Unsigned    1 Required,
        ord_type                "OrdType"               Unsigned    1 Required,
        pad2_2                  "Pad2_2"                Pad         2 Unused,
    }

    MultiLegOrdGrp, size 40 {
        security_id          "SecurityID"         Signed      8 Required,
        price                "Price"              Price       8 Optional,
        max_price_percentage "MaxPricePercentage" Price       8 Optional,
        message_tag          "MessageTag"         Signed      4 Required,
        market_segment_id    "MarketSegmentID"    Signed      4 Optional,
        order_qty            "OrderQty"           Qty         4 Required,
        product_complex      "ProductComplex"     Unsigned    1 Optional,
        side                 "Side"               Unsigned    1 Required,
        ord_type             "OrdType"            Unsigned    1 Required,
        pad1                 "Pad1"               Pad         1 Unused,
    }

    NotAffectedOrdersGrp, size 16 {
        not_affected_order_id  "NotAffectedOrderID" Unsigned    8 Required,
        not_aff_orig_cl_ord_id "NotAffOrigClOrdID"  Unsigned    8 Optional,
    }

    NotAffectedSecuritiesGrp, size 8 {
        not_affected_security_id "NotAffectedSecurityID" Unsigned    8 Required,
    }

    QuoteEntryAckGrp, size 24 {
        security_id               "SecurityID"             Signed      8 Required,
        bid_cxl_size              "BidCxlSize"             Qty         4 Optional,
        offer_cxl_size            "OfferCxlSize"           Qty         4 Optional,
        quote_entry_reject_reason "QuoteEntryRejectReason" Unsigned    4 Optional,
        quote_entry_status        "QuoteEntryStatus"       Unsigned    1 Required,
        pad3_3                    "Pad3_3"                 Pad         3 Unused,
    }

    QuoteEntryGrp, size 40 {
        security_id "SecurityID" Signed      8 Required,
        bid_px      "BidPx"      Price       8 Optional,
        offer_px    "OfferPx"    Price       8 Optional,
        bid_size    "BidSize"    Qty         4 Optional,
        offer_size  "OfferSize"  Qty         4 Optional,
        message_tag "MessageTag" Signed      4 Required,
        pad4        "Pad4"       Pad         4 Unused,
    }

    QuoteEventGrp, size 104 {
        order_id                  "OrderID"                Unsigned    8 Required,
        sender_location_id        "SenderLocationID"       Unsigned    8 Required,
        security_id               "SecurityID"             Signed      8 Required,
        quote_event_px            "QuoteEventPx"           Price       8 Optional,
        quote_msg_id              "QuoteMsgID"             Unsigned    8 Required,
        quote_event_match_id      "QuoteEventMatchID"      Unsigned    4 Optional,
        message_tag               "MessageTag"             Signed      4 Required,
        quote_event_exec_id       "QuoteEventExecID"       Signed      4 Optional,
        quote_event_qty           "QuoteEventQty"          Qty         4 Optional,
        quote_event_type          "QuoteEventType"         Unsigned    1 Required,
        quote_event_side          "QuoteEventSide"         Unsigned    1 Required,
        quote_event_liquidity_ind "QuoteEventLiquidityInd" Unsigned    1 Optional,
        quote_event_reason        "QuoteEventReason"       Unsigned    1 Optional,
        account_type              "AccountType"            Unsigned    1 Required,
        algo_id                   "AlgoID"                 Text       16 Optional,
        client_code               "ClientCode"             Text       12 Required,
        cp_code                   "CPCode"                 Text       12 Optional,
        pad3                      "Pad3"                   Pad         3 Unused,
    }

    QuoteLegExecGrp, size 32 {
        leg_security_id       "LegSecurityID"      Signed      8 Required,
        leg_last_px           "LegLastPx"          Price       8 Required,
        leg_last_qty          "LegLastQty"         Qty         4 Required,
        leg_exec_id           "LegExecID"          Signed      4 Required,
        leg_side              "LegSide"            Unsigned    1 Required,
        no_quote_events_index "NoQuoteEventsIndex" Unsigned    1 Required,
        pad6                  "Pad6"               Pad         6 Unused,
    }

    SessionsGrp, size 8 {
        party_id_session_id "PartyIDSessionID" Unsigned    4 Required,
        session_mode        "SessionMode"      Unsigned    1 Required,
        session_sub_mode    "SessionSubMode"   Unsigned    1 Optional,
        pad2_2              "Pad2_2"           Pad         2 Unused,
    }
}
