// Buys one lot of the first instrument that the engine takes an order for, at a little over the market.
//
// usage: first_fill CONFIG

#include <inttypes.h>
#include <stdio.h>
#include <sys/time.h>

#include <boltline.h>

#define PATIENCE_NS UINT64_C(10000000000)

static int failed(void) {
    fprintf(stderr, "error: %s\n", boltline_last_error());
    return 1;
}

// An id may be used once a day, across restarts.
static uint64_t fresh_id(void) {
    struct timeval now;
    gettimeofday(&now, NULL);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_usec;
}

static bool are_all_ready(BoltlineRouter *router) {
    BoltlineSession session = 1;
    while (boltline_is_ready(router, session)) {
        session++;
    }
    return boltline_session_name(router, session) == NULL;
}

// The best offer, once the book is good. With no feed, or no offer, it is 1% over the close.
static int64_t price_to_pay(BoltlineRouter *router, const BoltlineInstrument *it) {
    const BoltlineWatch watch = {.size = sizeof watch, .instrument = it->id, .segment = it->segment};
    BoltlineBook book = BOLTLINE_INIT(BoltlineBook);
    BoltlineEvent event = BOLTLINE_INIT(BoltlineEvent);
    if (boltline_watch(router, &watch) == BOLTLINE_RESULT_OK) {
        while (boltline_wait(router, PATIENCE_NS, &event) == BOLTLINE_RESULT_OK &&
               boltline_book(router, it->id, it->segment, NULL, &book) == BOLTLINE_RESULT_OK && book.stale) {
        }
        boltline_unwatch(router, it->id, it->segment);
    }
    if (!book.stale && book.offer_qty_without_own > 0) {
        return book.offer_without_own + 5 * it->tick;
    }
    printf("there is no offer of %s to be seen, so the price is from the close\n", it->symbol);
    return it->close + it->close / 100 / it->tick * it->tick;
}

static int buy(BoltlineRouter *router) {
    BoltlineEvent event = BOLTLINE_INIT(BoltlineEvent);
    while (!are_all_ready(router)) {
        if (boltline_wait(router, PATIENCE_NS, &event) != BOLTLINE_RESULT_OK ||
            event.kind == BOLTLINE_EVENT_KIND_DOWN) {
            fprintf(stderr, "error: a session is not ready: %s\n", boltline_event_text(router));
            return 1;
        }
    }
    BoltlineOrder order = {.size = sizeof order, .id = fresh_id(), .side = BOLTLINE_SIDE_BUY};
    BoltlineInstrument it = BOLTLINE_INIT(BoltlineInstrument);
    for (size_t n = 0; boltline_instrument_at(router, n, &it) == BOLTLINE_RESULT_OK; n++) {
        // After a refusal it leaves that segment, since there may be no session for it.
        if (!it.tradable || it.close == BOLTLINE_NO_PRICE || it.segment == order.segment) {
            continue;
        }
        order.instrument = it.id;
        order.segment = it.segment;
        order.qty = it.lot;
        order.price = price_to_pay(router, &it);
        if (boltline_place(router, &order) < 0) {
            return failed();
        }
        while (boltline_wait(router, PATIENCE_NS, &event) == BOLTLINE_RESULT_OK) {
            if (event.id == order.id && event.kind == BOLTLINE_EVENT_KIND_FILL) {
                const int64_t paise = event.price / BOLTLINE_PAISA;
                printf("bought %" PRId64 " %s at %" PRId64 " paise\n", event.qty, it.symbol, paise);
                return 0;
            }
            if (event.id == order.id && event.kind == BOLTLINE_EVENT_KIND_REFUSED) {
                printf("%s: %s\n", boltline_reason_name(event.reason), boltline_event_text(router));
                break;
            }
        }
        if (event.kind != BOLTLINE_EVENT_KIND_REFUSED) {
            break;
        }
    }
    fprintf(stderr, "error: nothing was bought\n");
    return 1;
}

int main(int argc, char **argv) {
    BoltlineConfig *config;
    BoltlineRouter *router;
    if (argc != 2) {
        fprintf(stderr, "usage: first_fill CONFIG\n");
        return 2;
    }
    if (boltline_config_load(argv[1], &config) < 0) {
        return failed();
    }
    const int code = boltline_router_inline(config, &router) < 0 ? failed() : buy(router);
    boltline_router_free(router);
    boltline_config_free(config);
    return code;
}
