#include "calls.h"

bool c_buy(Strategy *it, uint64_t id, uint64_t instrument, int64_t qty, int64_t price) {
    return boltline_buy(it->router, id, instrument, qty, price) == BOLTLINE_RESULT_OK;
}

bool c_place(Strategy *it, uint64_t id, uint64_t instrument, int64_t qty, int64_t price) {
    const BoltlineOrder order = {
        sizeof order, .side = BOLTLINE_SIDE_BUY, .id = id, .instrument = instrument, .qty = qty, .price = price};
    return boltline_place(it->router, &order) == BOLTLINE_RESULT_OK;
}

bool c_place_ioc(Strategy *it, uint64_t id, uint64_t instrument, int64_t qty, int64_t price) {
    BoltlineOrder order = {
        sizeof order, .side = BOLTLINE_SIDE_BUY, .id = id, .instrument = instrument, .qty = qty, .price = price};
    order.tif = BOLTLINE_TIME_IN_FORCE_IOC;
    return boltline_place(it->router, &order) == BOLTLINE_RESULT_OK;
}

bool c_poll(Strategy *it, uint64_t id) {
    return boltline_poll(it->router, &it->event) == BOLTLINE_RESULT_OK &&
           it->event.kind == BOLTLINE_EVENT_KIND_REFUSED && it->event.id == id;
}

bool c_book(Strategy *it, uint64_t instrument, int64_t price) {
    BoltlineLevel bids[5], offers[5];
    BoltlineOwnOrder own[18];
    const BoltlineBookRoom room = {sizeof room, {0}, bids, offers, 5, own, 18};
    BoltlineBook book;
    book.size = sizeof book;
    return boltline_book(it->router, instrument, 0, &room, &book) == BOLTLINE_RESULT_OK && !book.stale &&
           book.bid_count > 0 && bids[0].price < price;
}
