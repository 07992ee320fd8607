// Orders and quotes.

#include "desk.h"

static void replace_and_cancel(void) {
    OK(boltline_buy(router, 1, ASTER, 10, RUPEES(990)));
    act("fill %llu 4", (unsigned long long)AWAIT(ACCEPTED, 1).order_id);
    const BoltlineEvent fill = AWAIT(FILL, 1);
    CHECK(fill.instrument == ASTER && fill.segment == BOLTLINE_SEGMENT_EQUITY && fill.side == BOLTLINE_SIDE_BUY);
    CHECK(fill.qty == 4 && fill.price == RUPEES(990) && fill.leaves == 6 && fill.session == EQ);

    BoltlineReplace replace = BOLTLINE_INIT(BoltlineReplace);
    replace.id = 1;
    replace.qty = 12;
    replace.price = RUPEES(991) + 5 * BOLTLINE_PAISA;
    OK(boltline_replace(router, &replace));
    CHECK(AWAIT(REPLACED, 1).price == INT64_C(99105000000));

    BoltlineStatus *status;
    BoltlineOpenOrder open = BOLTLINE_INIT(BoltlineOpenOrder);
    BoltlinePosition position = BOLTLINE_INIT(BoltlinePosition);
    OK(boltline_status(router, &status));
    OK(boltline_status_open_order(status, 0, &open));
    CHECK(open.id == 1 && open.instrument == ASTER && open.side == BOLTLINE_SIDE_BUY && open.price == replace.price);
    CHECK(open.qty == 12 && open.leaves == 8 && open.accepted && !open.persistent && !open.quote);
    CHECK(boltline_status_open_order(status, 1, &open) == BOLTLINE_RESULT_NONE);
    OK(boltline_status_strategy_position(status, 0, &position));
    CHECK(position.instrument == ASTER && position.qty == 4);
    position.qty = 0;
    OK(boltline_status_firm_position(status, 0, &position));
    CHECK(position.segment == BOLTLINE_SEGMENT_EQUITY && position.qty == 4);
    boltline_status_free(status);

    OK(boltline_cancel(router, 1));
    CHECK(AWAIT(CANCELLED, 1).cancel_reason == BOLTLINE_CANCEL_REASON_REQUESTED);
}

void orders(void) {
    const BoltlineOrder rehearsal = bid(1, 990);
    OK(boltline_warm_up(router, &rehearsal));
    replace_and_cancel();

    act("outside 990001 buy 3 980");
    OK(boltline_sell(router, 2, ASTER, 3, RUPEES(980)));
    CHECK(AWAIT(FILL, 2).side == BOLTLINE_SIDE_SELL);

    BoltlineOrder order = bid(7, 1000);
    order.side = BOLTLINE_SIDE_SELL;
    act("fill %llu", rest(order));
    CHECK(AWAIT(FILL, 7).side == BOLTLINE_SIDE_SELL);

    order = bid(3, 990);
    order.tif = BOLTLINE_TIME_IN_FORCE_IOC;
    rest(order);
    CHECK(AWAIT(CANCELLED, 3).cancel_reason == BOLTLINE_CANCEL_REASON_IOC);

    order = bid(4, 1006);
    order.type = BOLTLINE_ORDER_TYPE_STOP_LIMIT;
    order.trigger = RUPEES(1005);
    order.flags = BOLTLINE_FLAG_PERSISTENT;
    OK(boltline_profile(router, "other", &order.profile));
    OK(boltline_session(router, "s1", &order.session));
    rest(order);
    act("outside 990001 sell 21 1005");
    act("outside 990001 buy 1 1005");
    AWAIT(TRIGGERED, 4);
    CHECK(AWAIT(FILL, 4).leaves == 0);

    order = bid(5, 0);
    order.type = BOLTLINE_ORDER_TYPE_MARKET;
    order.protection_bps = 50;
    rest(order);
    CHECK(AWAIT(FILL, 5).price == RUPEES(1005));

    OK(boltline_buy(router, 6, ASTER, 3001, RUPEES(990)));
    const BoltlineEvent refused = AWAIT(REFUSED, 6);
    CHECK(refused.reason == BOLTLINE_REASON_MAX_ORDER_QTY && refused.limit == 3000 && refused.would_be == 3001);
    OK(boltline_buy(router, 6, ASTER, 3000, RUPEES(1001)));
    CHECK(AWAIT(REFUSED, 6).would_be == 300300000);
    OK(boltline_buy(router, 6, ASTER, 1, RUPEES(990) + 1));
    CHECK(AWAIT(REFUSED, 6).unit == BOLTLINE_UNIT_PRICE);
    OK(boltline_buy(router, 6, ASTER, INT64_MAX, RUPEES(990)));
    CHECK(AWAIT(REFUSED, 6).reason == BOLTLINE_REASON_QTY);
    OK(boltline_buy(router, 6, ASTER, 1, INT64_MIN));
    AWAIT(REFUSED, 6);
}

void batches(void) {
    const BoltlineOrder order[3] = {bid(1, 990), bid(2, 991), bid(3, 992)};
    BoltlineRequest requests[4];
    for (size_t n = 0; n < 4; n++) {
        requests[n] = BOLTLINE_INIT(BoltlineRequest);
        requests[n].place = n < 3 ? &order[n] : NULL;
    }
    requests[3].cancel = 2;

    size_t sent = 9;
    BoltlineOrder sideless = order[2];
    sideless.side = 0;
    requests[2].place = &sideless;
    FAILS(boltline_batch(router, requests, 4, &sent), INVALID, "side: 0 is not a BoltlineSide, in requests[2]");
    CHECK(sent == 0);
    requests[2].place = &order[2];
    OK(boltline_batch(router, requests, 4, &sent));
    CHECK(sent == 4);
    AWAIT(CANCELLED, 2);
    OK(boltline_batch(router, NULL, 0, NULL));

    BoltlineSelection selection = BOLTLINE_INIT(BoltlineSelection);
    selection.instrument = ASTER;
    OK(boltline_cancel_all(router, &selection));
    AWAIT(CANCELLED, 1);
    AWAIT(CANCELLED, 3);

    rest(bid(4, 990));
    BoltlineMassCancel mass = BOLTLINE_INIT(BoltlineMassCancel);
    mass.id = 5;
    mass.session = EQ;
    mass.product = ASTERS_PRODUCT;
    OK(boltline_mass_cancel(router, &mass));
    CHECK(AWAIT(DONE, 5).cmd == BOLTLINE_CMD_MASS_CANCEL);
    AWAIT(CANCELLED, 4);
}

void legs(void) {
    const uint32_t size = sizeof(BoltlineOrderLeg);
    const BoltlineOrderLeg pair[] = {
        {.size = size, .instrument = ASTER, .side = BOLTLINE_SIDE_BUY, .qty = 10, .price = RUPEES(1000)},
        {.size = size, .instrument = BANYAN, .side = BOLTLINE_SIDE_SELL, .qty = 20, .price = RUPEES(250)},
    };
    BoltlineMultiLeg order = {.size = sizeof order, .id = 1, .legs = pair, .leg_count = 2};
    act("outside 990001 sell 9 1000");
    act("outside 990002 buy 18 250");
    order.flags = BOLTLINE_FLAG_ALL_OR_NONE;
    OK(boltline_place_multi_leg(router, &order));
    CHECK(AWAIT(REJECTED, 1).cmd == BOLTLINE_CMD_MULTI_LEG);

    order.id = 2;
    order.flags = 0;
    const BoltlineRequest request = {.size = sizeof request, .place_multi_leg = &order};
    OK(boltline_batch(router, &request, 1, NULL));
    CHECK(AWAIT(FILL, 2).qty == 9);
    CHECK(AWAIT(FILL, 2).instrument == BANYAN);

    OK(boltline_buy(router, 3, SPREAD, 20, RUPEES(-5)));
    act("fill %llu", (unsigned long long)AWAIT(ACCEPTED, 3).order_id);
    CHECK(AWAIT(LEG_FILL, 3).segment == BOLTLINE_SEGMENT_EQUITY_DERIVATIVES);
    CHECK(AWAIT(FILL, 3).price == RUPEES(-5));
}

static void declared_quotes(void) {
    BoltlineDeclaration wanted = {.size = sizeof wanted, .instrument = CALL, .offer_qty = 60, .offer_price = RUPEES(430)};
    act("outside 9900003 buy 60 430");
    OK(boltline_declare(router, &wanted));
    CHECK(AWAIT(QUOTE_FILL, 0).qty == 60);
    CHECK(AWAIT(FILL_PROTECTION, 0).reason == BOLTLINE_REASON_PROTECT_LOTS);
    OK(boltline_declare(router, &wanted));
    CHECK(AWAIT(QUOTE_REFUSED, 0).instrument == CALL);

    OK(boltline_rearm(router, CALL, 0));
    act("outside 9900003 buy 20 430");
    OK(boltline_declare(router, &wanted));
    CHECK(AWAIT(QUOTE_FILL, 0).leaves == 40);
}

void quotes(void) {
    BoltlineQuote both[2] = {BOLTLINE_INIT(BoltlineQuote), BOLTLINE_INIT(BoltlineQuote)};
    both[0].instrument = ASTER;
    both[0].bid_qty = both[0].offer_qty = both[1].bid_qty = 10;
    both[0].bid_price = RUPEES(999);
    both[0].offer_price = RUPEES(1001);
    both[1].instrument = BANYAN;
    both[1].bid_price = RUPEES(249);
    BoltlineMassQuote mass = {.size = sizeof mass, .id = 1, .quotes = both, .quote_count = 2};
    act("suspend 990002 on");
    OK(boltline_quote(router, &mass));
    CHECK(AWAIT(QUOTE_REJECTED, 1).instrument == BANYAN);
    AWAIT(QUOTE_ACCEPTED, 1);

    const BoltlineQuote no_bid = {.size = sizeof no_bid, .instrument = ASTER, .flags = BOLTLINE_FLAG_KEEP_OFFER};
    mass.quotes = &no_bid;
    mass.id = 2;
    mass.quote_count = 1;
    OK(boltline_quote(router, &mass));
    CHECK(AWAIT(QUOTE_CANCELLED, 1).side == BOLTLINE_SIDE_BUY);
    act("outside 990001 buy 3 1001");
    CHECK(AWAIT(QUOTE_FILL, 1).leaves == 7);

    declared_quotes();
}
