// The engine's state and controls, and what the exchange says unasked.

#include <stdlib.h>
#include <string.h>

#include "desk.h"

void instruments(void) {
    BoltlineInstrument it = BOLTLINE_INIT(BoltlineInstrument);
    OK(boltline_instrument(router, ASTER, 0, &it));
    CHECK(it.id == ASTER && strcmp(it.symbol, "ASTER") == 0 && it.segment == BOLTLINE_SEGMENT_EQUITY && it.tradable);
    CHECK(it.tick == 5 * BOLTLINE_PAISA && it.lot == 1 && it.partition == 1 && it.product == ASTERS_PRODUCT);
    CHECK(it.band_low == RUPEES(900) && it.band_high == RUPEES(1100) && it.close == RUPEES(1000));
    CHECK(it.strike == BOLTLINE_NO_PRICE && it.expiry == 0 && it.option_type == 0 && it.underlying[0] == 0);
    CHECK(it.multiplier_numerator == 1 && it.multiplier_denominator == 1);
    BoltlineInstrument older = {.size = offsetof(BoltlineInstrument, multiplier_numerator), .multiplier_numerator = 7};
    OK(boltline_instrument(router, ASTER, 0, &older));
    CHECK(older.size == 288 && older.id == ASTER && older.multiplier_numerator == 7);
    OK(boltline_instrument(router, CALL, BOLTLINE_SEGMENT_EQUITY_DERIVATIVES, &it));
    CHECK(it.option_type == BOLTLINE_OPTION_TYPE_CALL && it.strike == RUPEES(50000) && it.expiry == 20601125);
    CHECK(strcmp(it.underlying, "GROVE") == 0 && it.max_qty == 1000 && it.band_low == BOLTLINE_NO_PRICE);
    FAILS(boltline_instrument(router, CALL, BOLTLINE_SEGMENT_EQUITY, &it), NOT_FOUND, "equity:9900003");

    size_t count = 0;
    while (boltline_instrument_at(router, count, &it) == BOLTLINE_RESULT_OK) {
        count++;
    }
    CHECK(count == 19 && it.id == SPREAD && it.leg_count == 2);
    BoltlineLeg leg = BOLTLINE_INIT(BoltlineLeg);
    OK(boltline_instrument_leg(router, SPREAD, 0, 1, &leg));
    CHECK(leg.instrument == FUTURE && leg.side == BOLTLINE_SIDE_SELL && leg.ratio == 1);
    CHECK(boltline_instrument_leg(router, SPREAD, 0, SIZE_MAX, &leg) == BOLTLINE_RESULT_NONE);

    OK(boltline_set_delta(router, CALL, 0, 45000000));
    FAILS(boltline_set_delta(router, CALL, 0, -45000000), INVALID, "cannot have a delta of -0.45");
    FAILS(boltline_set_reference_price(router, 5, 0, RUPEES(1)), NOT_FOUND, "not in the masters");
    BoltlineOrder named = BOLTLINE_INIT(BoltlineOrder);
    named.id = 1;
    named.instrument = BANYAN;
    named.side = BOLTLINE_SIDE_BUY;
    named.qty = 1;
    named.price = RUPEES(230);
    FAILS(boltline_place_for_client(router, &named, "k 1"), INVALID, "is not a client code");
    OK(boltline_place_for_client(router, &named, "K1"));
    BoltlineEvent refused = AWAIT(REFUSED, 1);
    CHECK(refused.reason == BOLTLINE_REASON_COLLAR && strcmp(refused.client, "K1") == 0);
    const uint64_t marked[] = {BANYAN, 5};
    const int64_t prices[] = {RUPEES(240), RUPEES(1)};
    FAILS(boltline_set_marks(router, marked, 0, prices, NULL, 2), INVALID, "1 of 2 were not set");
    FAILS(boltline_set_price_band(router, BANYAN, 0, RUPEES(2), RUPEES(1)), INVALID, "cannot have a band");
    OK(boltline_set_price_band(router, BANYAN, 0, RUPEES(230), RUPEES(270)));
    OK(boltline_set_reference_price(router, BANYAN, 0, RUPEES(231)));
    OK(boltline_buy(router, 1, BANYAN, 1, RUPEES(230)));
    AWAIT(ACCEPTED, 1);

    CHECK(boltline_is_ready(router, FO) && strcmp(boltline_session_name(router, FO), "s2") == 0);
    CHECK(boltline_session_name(router, 3) == NULL && !boltline_is_ready(router, 3));
    BoltlineThrottle throttle = BOLTLINE_INIT(BoltlineThrottle);
    OK(boltline_throttle(router, EQ, &throttle));
    CHECK(throttle.free > 500 && throttle.free < 1000 && throttle.next_free_in_ns < 2000000000);
}

static void await_mode(BoltlineMode mode) {
    const BoltlineEvent first = AWAIT(MODE, 0), second = AWAIT(MODE, 0);
    CHECK(first.mode == mode && second.mode == mode);
}

void modes(void) {
    BoltlineControl *control;
    BoltlineMode mode;
    OK(engine ? boltline_engine_control(engine, &control) : boltline_router_control(router, &control));
    rest(bid(1, 990));
    OK(boltline_kill(control));
    await_mode(BOLTLINE_MODE_HALTED);
    AWAIT(CANCELLED, 1);
    OK(boltline_buy(router, 2, ASTER, 1, RUPEES(990)));
    CHECK(AWAIT(REFUSED, 2).reason == BOLTLINE_REASON_HALTED);
    OK(boltline_mode(control, NULL, &mode));
    CHECK(mode == BOLTLINE_MODE_HALTED);
    OK(boltline_resume(control));
    await_mode(BOLTLINE_MODE_ACTIVE);

    CHECK((boltline_reload(control, config) == BOLTLINE_RESULT_OK) != is_attached);
    OK(boltline_set_mode(control, "main", BOLTLINE_MODE_REDUCE_ONLY));
    await_mode(BOLTLINE_MODE_REDUCE_ONLY);
    OK(boltline_mode(control, NULL, &mode));
    CHECK(mode == BOLTLINE_MODE_ACTIVE);
    OK(boltline_mode(control, "main", &mode));
    CHECK(mode == BOLTLINE_MODE_REDUCE_ONLY);
    FAILS(boltline_set_mode(control, NULL, 3), INVALID, "mode: 3 is not a BoltlineMode");
    FAILS(boltline_set_mode(control, "nobody", BOLTLINE_MODE_HALTED), CONFIG, "nobody");
    boltline_control_free(control);

    BoltlineStatus *status;
    OK(boltline_status(router, &status));
    OK(boltline_status_mode(status, &mode));
    CHECK(mode == BOLTLINE_MODE_REDUCE_ONLY);
    boltline_status_free(status);
}

void runaway(void) {
    for (uint64_t id = 1; id <= 3; id++) {
        act("reject %d %d", EQ_ID, id < 3 ? 99 : 100);
        OK(boltline_buy(router, id, ASTER, 1, RUPEES(990)));
        AWAIT(REJECTED, id);
    }
    CHECK(AWAIT(MODE, 0).reason == BOLTLINE_REASON_MAX_REJECTS);
    CHECK(AWAIT(ALARM, 0).alarm == BOLTLINE_ALARM_THROTTLE_REJECTED);
}

void resuming(void) {
    const BoltlineOrder order = bid(1, 990);
    OK(boltline_place(router, &order));
    const BoltlineEvent first = AWAIT(ACCEPTED, 1);
    forget_events();
    OK(boltline_read_from_seq(router, EQ, first.seq - 1));
    const BoltlineEvent again = AWAIT(ACCEPTED, 1);
    CHECK(again.seq == first.seq && again.order_id == first.order_id && again.time_ns == first.time_ns);

    BoltlineStatus *status;
    BoltlineEvent event = BOLTLINE_INIT(BoltlineEvent);
    OK(boltline_cancel(router, 99));
    OK(boltline_status(router, &status));
    while (event.kind != BOLTLINE_EVENT_KIND_REFUSED) {
        OK(boltline_poll_before(router, status, &event));
    }
    boltline_status_free(status);

    BoltlineWaker *waker;
    OK(boltline_set_idle(router, BOLTLINE_IDLE_PARK));
    OK(boltline_router_waker(router, &waker));
    OK(boltline_wake(waker));
    while (boltline_wait(router, UINT64_MAX, &event) == BOLTLINE_RESULT_OK) {
    }
    boltline_waker_free(waker);
}

void stopping(void) {
    BoltlineEngine *second;
    FAILS(boltline_engine_start(config, &second), RUNTIME, "in use");
    CHECK(second == NULL);

    const BoltlineOrder order = bid(1, 990);
    OK(boltline_place(router, &order));
    BoltlineStatus *status;
    OK(boltline_status(router, &status));
    boltline_status_free(status);
    const bool has_rings = engine != NULL;
    boltline_engine_free(engine);
    engine = NULL;
    OK(boltline_router_stop(router));
    AWAIT(ACCEPTED, 1);
    if (has_rings) {
        FAILS(boltline_buy(router, 2, ASTER, 1, RUPEES(990)), CLOSED, "the engine has stopped");
    }
    boltline_router_free(router);

    OK(boltline_config_take_over(config));
    OK(boltline_router_inline(config, &router));
    BoltlineMode mode;
    OK(boltline_status(router, &status));
    OK(boltline_status_mode(status, &mode));
    CHECK(mode == BOLTLINE_MODE_HALTED);
    boltline_status_free(status);
}

void orphaned(void) {
    BoltlineRouter *other;
    FAILS(boltline_router_attach(config_path, "nobody", &other), CONFIG, "nobody");
    rest(bid(1, 990));
    boltline_router_free(router);
    OK(boltline_router_attach(config_path, "main", &router));
    AWAIT(CANCELLED, 1);

    CHECK(!boltline_is_closed(router));
    act("kill-engine");
    BoltlineEvent event = BOLTLINE_INIT(BoltlineEvent);
    while (!boltline_is_closed(router)) {
        CHECK(boltline_wait(router, UINT64_MAX, &event) >= 0);
    }
    FAILS(boltline_buy(router, 2, ASTER, 1, RUPEES(990)), CLOSED, "the engine has stopped");
    FAILS(boltline_router_attach(config_path, "main", &other), RUNTIME, "no engine");
}

static void ask(BoltlineService service) {
    service.size = sizeof service;
    service.session = EQ;
    OK(boltline_request(router, &service));
}

// The struct has no field for it, so it comes from the JSON, which must be that of a trade.
static long side_trade_id(void) {
    const char *key = "\"side_trade_id\":", *found = strstr(boltline_event_json(router), key);
    return found ? strtol(found + strlen(key), NULL, 10) : -1;
}

void services(void) {
    for (BoltlineBroadcast it = BOLTLINE_BROADCAST_TRADE_ENHANCEMENT; it <= BOLTLINE_BROADCAST_LISTENER; it++) {
        ask((BoltlineService){.cmd = BOLTLINE_CMD_SUBSCRIBE, .id = 10, .broadcast = it});
        AWAIT(DONE, 10);
    }
    BoltlineOrder order = bid(1, 990);
    order.flags = BOLTLINE_FLAG_STANDARD;
    const unsigned long long order_id = rest(order);
    CHECK(AWAIT(LISTENER, 0).order_id == order_id);
    act("fill %llu 4", order_id);
    CHECK(AWAIT(TRADE, 0).qty == 4);
    const long execution = side_trade_id();
    AWAIT(TRADE_CONFIRMED, 1);
    act("enhance-trade %ld rejected", execution);
    AWAIT(TRADE_ENHANCEMENT, 0);
    act("cancel-trade %ld", execution);
    CHECK(AWAIT(CORRECTION, 1).qty == -4);
    act("news Trading is extended");
    AWAIT(NEWS, 0);

    ask((BoltlineService){.cmd = BOLTLINE_CMD_UNSUBSCRIBE, .id = 11, .broadcast = BOLTLINE_BROADCAST_NEWS});
    CHECK(AWAIT(DONE, 11).cmd == BOLTLINE_CMD_UNSUBSCRIBE);
    ask((BoltlineService){.cmd = BOLTLINE_CMD_SESSION_LIST, .id = 12});
    AWAIT(SESSION_LIST, 12);
    BoltlineService debt = {.cmd = BOLTLINE_CMD_DEBT_INQUIRY, .id = 13, .instrument = BOND, .qty = 100};
    debt.debt_yield = RUPEES(10);
    ask(debt);
    CHECK(AWAIT(DEBT_QUOTE, 13).price == RUPEES(80));
    debt.debt_yield = 0;
    debt.price = RUPEES(100);
    ask(debt);
    CHECK(AWAIT(DEBT_QUOTE, 13).price == RUPEES(100));
    ask((BoltlineService){.cmd = BOLTLINE_CMD_LISTENER_HISTORY, .id = 14, .session_id = EQ_ID, .partition = 1});
    AWAIT(DONE, 14);
    ask((BoltlineService){.cmd = BOLTLINE_CMD_LOG_OUT_TRADER, .id = 15, .trader_id = EQ_ID + 1});
    CHECK(AWAIT(DONE, 15).cmd == BOLTLINE_CMD_LOG_OUT_TRADER);
    ask((BoltlineService){.cmd = BOLTLINE_CMD_LOG_ON_TRADER, .id = 16, .trader_id = EQ_ID + 1});
    CHECK(AWAIT(DONE, 16).cmd == BOLTLINE_CMD_LOG_ON_TRADER);
}

void troubles(void) {
    CHECK(AWAIT(PASSWORD_EXPIRY, 0).days_left == 2);
    act("reject %d 99", EQ_ID);
    OK(boltline_buy(router, 1, ASTER, 1, RUPEES(990)));
    CHECK(AWAIT(REJECTED, 1).code == 99);
    act("unknown-result %d processed", EQ_ID);
    OK(boltline_buy(router, 2, ASTER, 1, RUPEES(990)));
    AWAIT(UNKNOWN, 2);
    AWAIT(CANCELLED, 2);

    rest(bid(3, 990));
    AWAIT(RECEIVED, 3);
    CHECK(AWAIT(WARNING, 3).reason == BOLTLINE_REASON_MAX_ORDER_TO_TRADE);
    act("freeze 990001 on");
    OK(boltline_cancel(router, 3));
    AWAIT(CANCEL_PENDING, 3);
    act("freeze 990001 off");
    AWAIT(CANCELLED, 3);

    act("collateral equity 85");
    AWAIT(COLLATERAL_ALERT, 0);
    act("risk equity provisional");
    rest(bid(4, 990));
    AWAIT(CONFIRMED, 4);
    act("risk equity reduction C0001");
    AWAIT(RISK_NOTIFICATION, 0);
    act("halt 101 all 111");
    CHECK(AWAIT(MASS_CANCELLATION, 0).product == ASTERS_PRODUCT);
    act("service 2 matching down");
    CHECK(AWAIT(PARTITION, 0).partition == 2);
    CHECK(!AWAIT(PARTITION, 0).open);
    act("service 2 matching up");
    CHECK(AWAIT(PARTITION, 0).open);
    act("throttle %d 500 2000", EQ_ID);
    CHECK(AWAIT(THROTTLE, 0).limit == 500);
    act("gap-fill %d", EQ_ID);
    AWAIT(GAP_FILL, 0);
    act("logout %d", EQ_ID);
    AWAIT(FORCED_LOGOUT, 0);
    CHECK(AWAIT(DOWN, 0).down_reason == BOLTLINE_DOWN_REASON_FORCED_LOGOUT);
}
