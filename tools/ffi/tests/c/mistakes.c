// What a C programmer gets wrong.

#include <stdlib.h>
#include <string.h>

#include "desk.h"

#define NEEDS(call, name) FAILS(call, INVALID, name " is null")

static void null_handles(void) {
    BoltlineConfig *loaded = config;
    BoltlineEngine *started;
    BoltlineRouter *made = router;
    BoltlineControl *control;
    BoltlineWaker *waker;
    BoltlineMode mode;
    NEEDS(boltline_config_load(NULL, &loaded), "path");
    NEEDS(boltline_config_load(config_path, NULL), "out");
    NEEDS(boltline_config_take_over(NULL), "config");
    NEEDS(boltline_engine_start(NULL, &started), "config");
    NEEDS(boltline_engine_start(config, NULL), "out");
    NEEDS(boltline_engine_router(NULL, "main", &made), "engine");
    NEEDS(boltline_router_inline(NULL, &made), "config");
    NEEDS(boltline_router_attach(NULL, "main", &made), "path");
    NEEDS(boltline_router_attach(config_path, NULL, &made), "strategy");
    CHECK(boltline_is_closed(NULL) && boltline_now_ns(NULL) == 0 && loaded == NULL && made == NULL);
    NEEDS(boltline_engine_control(NULL, &control), "engine");
    NEEDS(boltline_router_control(NULL, &control), "router");
    NEEDS(boltline_router_waker(NULL, &waker), "router");
    NEEDS(boltline_wake(NULL), "waker");
    NEEDS(boltline_kill(NULL), "control");
    NEEDS(boltline_resume(NULL), "control");
    NEEDS(boltline_mode(NULL, NULL, &mode), "control");
    NEEDS(boltline_set_mode(NULL, NULL, BOLTLINE_MODE_HALTED), "control");
    NEEDS(boltline_reload(NULL, config), "control");
    NEEDS(boltline_status_mode(NULL, &mode), "status");
    CHECK(boltline_config_warning(NULL, 0) == NULL && boltline_session_name(NULL, 1) == NULL);
    CHECK(*boltline_event_text(NULL) == 0 && *boltline_event_json(NULL) == 0 && !boltline_is_ready(NULL, 1));
    boltline_config_free(NULL);
    boltline_engine_free(NULL);
    boltline_router_free(NULL);
    boltline_control_free(NULL);
    boltline_status_free(NULL);
    boltline_waker_free(NULL);
}

void null_pointers(void) {
    null_handles();
    const BoltlineOrder order = bid(1, 990);
    BoltlineEvent event = BOLTLINE_INIT(BoltlineEvent);
    BoltlinePosition position = BOLTLINE_INIT(BoltlinePosition);
    BoltlineSession session;
    NEEDS(boltline_buy(NULL, 1, ASTER, 1, 1), "router");
    NEEDS(boltline_place(NULL, &order), "router");
    NEEDS(boltline_poll(NULL, &event), "router");
    NEEDS(boltline_place(router, NULL), "BoltlineOrder");
    NEEDS(boltline_warm_up(router, NULL), "BoltlineOrder");
    NEEDS(boltline_replace(router, NULL), "BoltlineReplace");
    NEEDS(boltline_place_multi_leg(router, NULL), "BoltlineMultiLeg");
    NEEDS(boltline_quote(router, NULL), "BoltlineMassQuote");
    NEEDS(boltline_declare(router, NULL), "BoltlineDeclaration");
    NEEDS(boltline_cancel_all(router, NULL), "BoltlineSelection");
    NEEDS(boltline_mass_cancel(router, NULL), "BoltlineMassCancel");
    NEEDS(boltline_request(router, NULL), "BoltlineService");
    NEEDS(boltline_batch(router, NULL, 1, NULL), "BoltlineRequest");
    NEEDS(boltline_wait(router, 0, NULL), "BoltlineEvent");
    NEEDS(boltline_poll_before(router, NULL, &event), "status");
    NEEDS(boltline_status(router, NULL), "out");
    NEEDS(boltline_status_strategy_position(NULL, 0, &position), "status");
    NEEDS(boltline_throttle(router, EQ, NULL), "BoltlineThrottle");
    NEEDS(boltline_instrument(router, ASTER, 0, NULL), "BoltlineInstrument");
    NEEDS(boltline_session(router, NULL, &session), "name");
    NEEDS(boltline_session(router, "s1", NULL), "out");
    NEEDS(boltline_profile(router, "other", NULL), "out");
    const BoltlineMultiLeg no_legs = {.size = sizeof no_legs, .id = 1, .leg_count = 2};
    NEEDS(boltline_place_multi_leg(router, &no_legs), "BoltlineOrderLeg");
    rest(order);
}

#define ORDER_FAILS(field, value, text)                                                                                \
    do {                                                                                                               \
        BoltlineOrder order = bid(1, 990);                                                                             \
        order.field = value;                                                                                           \
        FAILS(boltline_place(router, &order), INVALID, text);                                                          \
    } while (0)

void meaningless_values(void) {
    ORDER_FAILS(side, 3, "side: 3 is not a BoltlineSide");
    ORDER_FAILS(segment, 5, "segment: 5");
    ORDER_FAILS(type, 7, "type: 7");
    ORDER_FAILS(tif, 255, "tif: 255");
    ORDER_FAILS(self_trade, 2, "self_trade: 2");
    ORDER_FAILS(lending, 3, "lending: 3");
    ORDER_FAILS(flags, BOLTLINE_FLAG_OR_CANCEL, "flags: 0x20");
    ORDER_FAILS(profile, 1, "profile: 1 did not come from boltline_profile");
    ORDER_FAILS(session, 3, "session: 3");
    ORDER_FAILS(trigger, 1, "trigger: it does not go with this type");
    ORDER_FAILS(protection_bps, 1, "protection_bps");
    ORDER_FAILS(type, BOLTLINE_ORDER_TYPE_MARKET, "price");

    const BoltlineReplace replace = {.size = sizeof replace, .reserved = {0, 1}};
    FAILS(boltline_replace(router, &replace), INVALID, "BoltlineReplace.reserved");
    const BoltlineSelection selection = {.size = sizeof selection, .segment = BOLTLINE_SEGMENT_EQUITY};
    FAILS(boltline_cancel_all(router, &selection), INVALID, "segment");
    const BoltlineMassCancel mass = {.size = sizeof mass, .id = 1, .session = EQ};
    FAILS(boltline_mass_cancel(router, &mass), INVALID, "give instrument");
    const BoltlineMassCancel elsewhere = {
        .size = sizeof elsewhere, .session = EQ, .product = ASTERS_PRODUCT, .segment = BOLTLINE_SEGMENT_CURRENCY};
    FAILS(boltline_mass_cancel(router, &elsewhere), INVALID, "segment: it only qualifies an instrument");
    const BoltlineService service = {.size = sizeof service, .cmd = BOLTLINE_CMD_NEW};
    FAILS(boltline_request(router, &service), INVALID, "cmd: 1 is not a service");
    const BoltlineService narrowed = {.size = sizeof narrowed, .cmd = BOLTLINE_CMD_SESSION_LIST, .trader_id = 1};
    FAILS(boltline_request(router, &narrowed), INVALID, "trader_id: it does not go with this cmd");
    const BoltlineQuote quote = {.size = sizeof quote, .flags = BOLTLINE_FLAG_KEEP_BID, .bid_qty = 1};
    BoltlineMassQuote many = {.size = sizeof many, .id = 1, .quotes = &quote, .quote_count = 1};
    FAILS(boltline_quote(router, &many), INVALID, "cannot have a quantity, in quotes[0]");
    many.quote_count = SIZE_MAX;
    FAILS(boltline_quote(router, &many), INVALID, "the limit is 100");
    const BoltlineRequest two = {.size = sizeof two, .cancel = 1, .quote = &many};
    FAILS(boltline_batch(router, &two, 1, NULL), INVALID, "exactly one");
    FAILS(boltline_read_from_seq(router, 0, 0), INVALID, "there are 2, so one must be named");
    FAILS(boltline_set_idle(router, 0), INVALID, "idle: 0");

    uint8_t number;
    BoltlineConfig *absent;
    FAILS(boltline_session(router, "\033[2J", &number), NOT_FOUND, "there is no session \"\\u{1b}[2J\"");
    FAILS(boltline_profile(router, "\xff", &number), INVALID, "not UTF-8");
    FAILS(boltline_config_load("absent-\xff.toml", &absent), CONFIG, "absent-");
    CHECK(strcmp(boltline_result_name(BOLTLINE_RESULT_FULL), "full") == 0);
    CHECK(strcmp(boltline_result_name(77), "unknown") == 0 && strchr(boltline_version(), '.') != NULL);
    rest(bid(1, 990));
}

// On the heap and exactly this long, so that valgrind sees any access past its end.
static void *resized(const void *value, size_t value_size, uint32_t size) {
    char *copy = calloc(size, 1);
    if (copy == NULL) {
        abort();
    }
    memcpy(copy, value, value_size < size ? value_size : size);
    memcpy(copy, &size, sizeof size);
    return copy;
}

void other_sizes(void) {
    ORDER_FAILS(size, 0, "BoltlineOrder.size: 0 is not the size of this struct");
    ORDER_FAILS(size, UINT32_MAX, "BOLTLINE_INIT(BoltlineOrder)");
    const BoltlineOrder order = bid(1, 990);
    void *shorter = resized(&order, sizeof order, 8), *longer = resized(&order, sizeof order, sizeof order + 8);
    FAILS(boltline_place(router, shorter), INVALID, "size: 8");
    ((char *)longer)[sizeof order + 7] = 1;
    FAILS(boltline_place(router, longer), INVALID, "a field that this release of the library lacks");
    ((char *)longer)[sizeof order + 7] = 0;
    OK(boltline_place(router, longer));
    AWAIT(ACCEPTED, 1);
    free(longer);

    // The refusal waits through the mistake.
    BoltlineStatus *status;
    OK(boltline_cancel(router, 99));
    OK(boltline_status(router, &status));
    FAILS(boltline_poll(router, shorter), INVALID, "BoltlineEvent.size: 8");
    free(shorter);
    struct {
        BoltlineEvent event;
        uint64_t later;
    } newer = {.event = {.size = sizeof newer}, .later = 7};
    while (newer.event.id != 99) {
        OK(boltline_poll_before(router, status, &newer.event));
    }
    CHECK(newer.event.size == sizeof newer && newer.later == 0);
    boltline_status_free(status);
}
