// Books, market trades and armed orders. The simulator has a feed, and only the scenario trades in it.

#include <string.h>

#include "desk.h"

static BoltlineLevel bids[3], offers[3];
static BoltlineOwnOrder own[2];
static const BoltlineBookRoom room = {sizeof room, {0}, bids, offers, 3, own, 2};
static BoltlineBook book = {.size = sizeof book};

// Reads ASTER's book after each of its changes until the condition holds.
#define AWAIT_BOOK(condition)                                                                                          \
    while (OK(boltline_book(router, ASTER, 0, &room, &book)), !(condition)) {                                          \
        AWAIT(BOOK, 0);                                                                                                \
    }

static void watch_aster(uint32_t depth, BoltlineFlag flags) {
    const BoltlineWatch watch = {.size = sizeof watch, .instrument = ASTER, .depth = depth, .flags = flags};
    OK(boltline_watch(router, &watch));
    const BoltlineEvent first = AWAIT(BOOK, 0);
    CHECK(first.instrument == ASTER && first.segment == BOLTLINE_SEGMENT_EQUITY);
    AWAIT_BOOK(!book.stale)
}

static void mistakes_about_books(void) {
    BoltlineWatch watch = {.size = sizeof watch, .instrument = BANYAN, .depth = 21};
    FAILS(boltline_watch(router, &watch), CONFIG, "a depth of 21");
    watch.flags = BOLTLINE_FLAG_PERSISTENT;
    FAILS(boltline_watch(router, &watch), INVALID, "flags");
    FAILS(boltline_watch(router, NULL), INVALID, "BoltlineWatch is null");
    FAILS(boltline_unwatch(router, 5, 0), CONFIG, "not in the masters");
    FAILS(boltline_book(router, BANYAN, 0, NULL, &book), NOT_FOUND, "not watched");
    FAILS(boltline_book(router, ASTER, 9, NULL, &book), INVALID, "segment: 9");
    FAILS(boltline_book(router, ASTER, 0, NULL, NULL), INVALID, "BoltlineBook is null");
    BoltlineBookRoom wrong = room;
    wrong.max_levels = SIZE_MAX;
    FAILS(boltline_fetch_book(router, ASTER, 0, &wrong, &book), CONFIG, "to 1000");
    wrong.offers = NULL;
    FAILS(boltline_book(router, ASTER, 0, &wrong, &book), INVALID, "offers is null");
}

void books(void) {
    watch_aster(2, BOLTLINE_FLAG_TRADES);
    CHECK(book.instrument == ASTER && book.phase == BOLTLINE_PHASE_CONTINUOUS && !book.halted);
    CHECK(book.bid_count == 0 && book.bid_without_own == BOLTLINE_NO_PRICE && book.bid_qty_without_own == 0);
    CHECK(book.last_price == BOLTLINE_NO_PRICE && book.auction_price == BOLTLINE_NO_PRICE);

    act("outside %d buy 7 990", ASTER);
    rest(bid(1, 990));
    rest(bid(2, 991));
    act("outside %d buy 5 989", ASTER);
    act("outside %d buy 5 988", ASTER);
    act("outside %d sell 6 1010", ASTER);
    AWAIT_BOOK(book.offer_count == 1 && book.own_order_count == 2)
    CHECK(book.bid_count == 2 && bids[0].price == RUPEES(991) && bids[0].qty == 10 && bids[0].own_qty == 10);
    CHECK(bids[1].price == RUPEES(990) && bids[1].qty == 17 && bids[1].own_qty == 10 && bids[1].orders == 2);
    CHECK(own[0].id == 2 && own[0].qty_ahead == 0 && own[0].side == BOLTLINE_SIDE_BUY);
    CHECK(own[1].id == 1 && own[1].qty_ahead == 7 && own[1].qty == 10 && own[1].price == RUPEES(990));
    CHECK(book.bid_without_own == RUPEES(990) && book.bid_qty_without_own == 7 && book.exchange_time_ns > 0);
    CHECK(offers[0].price == RUPEES(1010) && book.offer_without_own == RUPEES(1010) && book.offer_qty_without_own == 6);

    // Less room than the book has levels, and then a book that is deeper than the watch.
    const BoltlineBookRoom small = {sizeof small, {0}, bids, offers, 1, own, 1};
    bids[1].price = 1, own[1].id = 77;
    OK(boltline_book(router, ASTER, BOLTLINE_SEGMENT_EQUITY, &small, &book));
    CHECK(book.bid_count == 1 && book.own_order_count == 1 && bids[1].price == 1 && own[1].id == 77);
    OK(boltline_fetch_book(router, ASTER, 0, &room, &book));
    CHECK(book.bid_count == 3 && bids[2].price == RUPEES(989) && book.own_order_count == 2);
    OK(boltline_fetch_book(router, BANYAN, 0, NULL, &book));
    CHECK(book.instrument == BANYAN && book.bid_count == 0);

    act("outside %d buy 4 1010", ASTER);
    const BoltlineEvent trade = AWAIT(MARKET_TRADE, 0);
    CHECK(trade.side == BOLTLINE_SIDE_BUY && trade.qty == 4 && trade.price == RUPEES(1010));
    CHECK(trade.exchange_time_ns > 0);
    act("band %d 950 1050", ASTER);
    act("lpp %d 960 1040", ASTER);
    AWAIT_BOOK(book.protection_low == RUPEES(960))
    CHECK(book.protection_high == RUPEES(1040) && book.band_low == RUPEES(950) && book.band_high == RUPEES(1050));
    CHECK(book.last_price == RUPEES(1010) && book.last_qty == 4);

    act("phase %d closing-auction", ASTER);
    act("outside %d buy 2 1010", ASTER);
    AWAIT_BOOK(book.auction_qty == 2)
    CHECK(book.phase == BOLTLINE_PHASE_CLOSING_AUCTION && book.auction_price == RUPEES(1010));
    act("phase %d closed", ASTER);
    AWAIT_BOOK(book.phase == BOLTLINE_PHASE_CLOSED && book.close == RUPEES(1010))
    OK(boltline_buy(router, 3, ASTER, 1, RUPEES(1000)));
    CHECK(AWAIT(REFUSED, 3).reason == BOLTLINE_REASON_MARKET_PHASE);

    // A gap, with no snapshot to mend it.
    act("feed-drop both 100000 snapshot");
    act("feed-silence on");
    act("outside %d buy 1 240", BANYAN);
    act("feed-silence off");
    act("outside %d buy 1 241", BANYAN);
    AWAIT_BOOK(book.stale)

    mistakes_about_books();
    OK(boltline_unwatch(router, ASTER, 0));
    FAILS(boltline_book(router, ASTER, 0, &room, &book), NOT_FOUND, "not watched");
}

static void mistakes_about_triggers(void) {
    const BoltlineOrder order = bid(20, 990);
    BoltlineTrigger trigger = BOLTLINE_INIT(BoltlineTrigger);
    FAILS(boltline_arm(router, &order, NULL), INVALID, "BoltlineTrigger is null");
    FAILS(boltline_arm(router, NULL, &trigger), INVALID, "BoltlineOrder is null");
    FAILS(boltline_arm(router, &order, &trigger), INVALID, "kind: 0");
    trigger.kind = BOLTLINE_TRIGGER_KIND_QUOTE_FILL;
    FAILS(boltline_arm(router, &order, &trigger), INVALID, "side: 0");
    trigger.kind = BOLTLINE_TRIGGER_KIND_FILL_OF, trigger.id = 21, trigger.level = 1;
    FAILS(boltline_arm(router, &order, &trigger), INVALID, "level: it does not go");
    trigger.level = 0, trigger.ratio_qty = 1;
    FAILS(boltline_arm_for_client(router, &order, &trigger, "no such"), INVALID, "client");
    const BoltlineRequest alone = {.size = sizeof alone, .cancel = 1, .trigger = &trigger};
    FAILS(boltline_batch(router, &alone, 1, NULL), INVALID, "only with place");
    OK(boltline_arm(router, &order, &trigger));
    CHECK(AWAIT(REFUSED, 20).cmd == BOLTLINE_CMD_ARM);
}

void armed(void) {
    watch_aster(0, 0);
    BoltlineOrder order = bid(2, 980);
    const BoltlineTrigger half = {
        .size = sizeof half, .kind = BOLTLINE_TRIGGER_KIND_FILL_OF, .id = 1, .ratio_qty = 1, .ratio_filled = 2};
    OK(boltline_arm_for_client(router, &order, &half, "C77"));
    AWAIT(ARMED, 2);
    act("fill %llu 6", rest(bid(1, 990)));
    CHECK(AWAIT(FIRED, 2).qty == 3);
    act("fill %llu", (unsigned long long)AWAIT(ACCEPTED, 2).order_id);
    const BoltlineEvent fill = AWAIT(FILL, 2);
    CHECK(fill.qty == 3 && strcmp(fill.client, "C77") == 0);

    BoltlineTrigger cheap = {.size = sizeof cheap, .kind = BOLTLINE_TRIGGER_KIND_OFFER_AT_OR_BELOW};
    cheap.instrument = ASTER, cheap.level = RUPEES(1001);
    order = bid(3, 1001);
    const BoltlineRequest in_a_batch = {.size = sizeof in_a_batch, .place = &order, .trigger = &cheap};
    OK(boltline_batch(router, &in_a_batch, 1, NULL));
    AWAIT(ARMED, 3);
    act("outside %d sell 10 1001", ASTER);
    CHECK(AWAIT(FIRED, 3).qty == 10 && AWAIT(FILL, 3).price == RUPEES(1001));

    order.id = 4, cheap.level = RUPEES(901);
    OK(boltline_arm(router, &order, &cheap));
    OK(boltline_cancel(router, 4));
    CHECK(AWAIT(DISARMED, 4).disarm_reason == BOLTLINE_DISARM_REASON_REQUESTED);
    order.id = 5, cheap.expires_in_ms = 1;
    OK(boltline_arm(router, &order, &cheap));
    CHECK(AWAIT(DISARMED, 5).disarm_reason == BOLTLINE_DISARM_REASON_EXPIRED);
    mistakes_about_triggers();

    // Requests of release 0.1.0 end before `trigger`.
    const uint64_t older[2][10] = {{80, 0, 0, 30}, {80, 0, 0, 31}};
    OK(boltline_batch(router, (const void *)older, 2, NULL));
    CHECK(AWAIT(REFUSED, 30).cmd == BOLTLINE_CMD_CANCEL && AWAIT(REFUSED, 31).cmd == BOLTLINE_CMD_CANCEL);
}

void no_feed(void) {
    const BoltlineWatch watch = {.size = sizeof watch, .instrument = ASTER};
    FAILS(boltline_watch(router, &watch), CONFIG, "[[feed]]");
    FAILS(boltline_fetch_book(router, ASTER, 0, &room, &book), CONFIG, "[[feed]]");
    FAILS(boltline_book(router, ASTER, 0, &room, &book), NOT_FOUND, "not watched");
}
