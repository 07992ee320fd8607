// usage: scenarios CONFIG RUNTIME SCENARIO
//        scenarios CONFIG serve

#include "desk.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PATIENCE_NS UINT64_C(120000000000)
#define MOST_EVENTS 4096

const char *config_path;
BoltlineConfig *config;
BoltlineEngine *engine;
BoltlineRouter *router;
bool is_attached;

static BoltlineEvent events[MOST_EVENTS];
static size_t event_count;

void fail(const char *file, int line, const char *condition) {
    fprintf(stderr, "%s:%d: not so: %s\nthe last error: %s\n", file, line, condition, boltline_last_error());
    exit(1);
}

bool last_error_has(const char *text) { return strstr(boltline_last_error(), text) != NULL; }

void act(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    printf("act\t");
    vprintf(format, arguments);
    va_end(arguments);
    printf("\n");
    CHECK(fflush(stdout) == 0 && getchar() == '\n');
}

static void print(const BoltlineEvent *event) {
#define FIELD(name) printf(#name "=%lld ", (long long)event->name)
    printf("event\t%s\t%s\t", boltline_event_json(router), boltline_event_text(router));
    FIELD(kind), FIELD(session), FIELD(side), FIELD(segment), FIELD(id), FIELD(instrument), FIELD(qty), FIELD(price);
    FIELD(leaves), FIELD(seq), FIELD(time_ns), FIELD(order_id), FIELD(code), FIELD(limit), FIELD(would_be);
    FIELD(number), FIELD(trade_id), FIELD(trader_id), FIELD(window_ms), FIELD(product), FIELD(partition), FIELD(cmd);
    FIELD(reason), FIELD(scope), FIELD(unit), FIELD(cancel_reason), FIELD(down_reason), FIELD(cause), FIELD(mode);
    FIELD(alarm), FIELD(days_left), FIELD(provisional), FIELD(retrying), FIELD(open), FIELD(expired);
    FIELD(disarm_reason);
    printf("\n");
}

BoltlineEvent await_event(BoltlineEventKind kind, uint64_t id) {
    for (size_t n = 0;; n++) {
        if (n == event_count) {
            CHECK(n < MOST_EVENTS);
            event_count++;
            events[n] = BOLTLINE_INIT(BoltlineEvent);
            if (boltline_wait(router, PATIENCE_NS, &events[n]) != BOLTLINE_RESULT_OK) {
                fprintf(stderr, "no event of kind %d and id %llu came\n", kind, (unsigned long long)id);
                exit(1);
            }
            print(&events[n]);
        }
        if (events[n].kind == kind && events[n].id == id) {
            const BoltlineEvent event = events[n];
            events[n].kind = 0;
            return event;
        }
    }
}

void forget_events(void) { event_count = 0; }

BoltlineOrder bid(uint64_t id, int64_t rupees) {
    BoltlineOrder order = BOLTLINE_INIT(BoltlineOrder);
    order.id = id;
    order.instrument = ASTER;
    order.side = BOLTLINE_SIDE_BUY;
    order.qty = 10;
    order.price = RUPEES(rupees);
    return order;
}

unsigned long long rest(BoltlineOrder order) {
    OK(boltline_place(router, &order));
    return AWAIT(ACCEPTED, order.id).order_id;
}

static void run(const char *name) {
#define SCENARIO(name) {#name, name}
    static const struct {
        const char *name;
        void (*run)(void);
    } all[] = {
        SCENARIO(orders),      SCENARIO(batches),  SCENARIO(legs),          SCENARIO(quotes),
        SCENARIO(instruments), SCENARIO(modes),    SCENARIO(resuming),      SCENARIO(stopping),
        SCENARIO(services),    SCENARIO(troubles), SCENARIO(null_pointers), SCENARIO(meaningless_values),
        SCENARIO(other_sizes), SCENARIO(runaway),  SCENARIO(orphaned),      SCENARIO(books),
        SCENARIO(armed),       SCENARIO(no_feed),
    };
    size_t n = 0;
    while (strcmp(all[n].name, name) != 0) {
        n++;
        CHECK(n < sizeof all / sizeof all[0]);
    }
    const BoltlineSession first = AWAIT(READY, 0).session;
    CHECK(AWAIT(READY, 0).session != first);
    all[n].run();
}

// Runs an engine for another process to attach to, until a line comes.
static void serve(void) {
    OK(boltline_engine_start(config, &engine));
    CHECK(puts("serving") >= 0 && fflush(stdout) == 0 && getchar() == '\n');
}

int main(int argc, char **argv) {
    CHECK(argc >= 3);
    config_path = argv[1];
    OK(boltline_config_load(config_path, &config));
    is_attached = strcmp(argv[2], "attach") == 0;
    if (strcmp(argv[2], "serve") == 0) {
        serve();
    } else if (is_attached) {
        OK(boltline_router_attach(config_path, "main", &router));
    } else if (strcmp(argv[2], "inline") == 0) {
        OK(boltline_router_inline(config, &router));
    } else {
        OK(boltline_engine_start(config, &engine));
        OK(boltline_engine_router(engine, "main", &router));
    }
    if (argc > 3) {
        run(argv[3]);
    }
    boltline_router_free(router);
    boltline_engine_free(engine);
    boltline_config_free(config);
    return 0;
}
