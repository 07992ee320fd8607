// Makes the same calls through C and through C++, on one inline router, and has callgrind dump each one's count.
//
// usage: valgrind --tool=callgrind --collect-atstart=no --compress-strings=no cost CONFIG
// The simulator must have a feed and no liquidity.

#include <iostream>

#include <valgrind/callgrind.h>

#include "boltline.hpp"
#include "calls.h"

using namespace boltline;
using namespace std::chrono_literals;

// As in calls.c, the compiler knows nothing of the callers.
[[gnu::noipa]] bool cpp_buy(Router &router, std::uint64_t id, std::uint64_t instrument, Qty qty, Price price) {
    return bool(router.buy(id, instrument, qty, price));
}

[[gnu::noipa]] bool cpp_place(Router &router, std::uint64_t id, std::uint64_t instrument, Qty qty, Price price) {
    return bool(router.place(Order::buy(id, instrument, qty, price)));
}

[[gnu::noipa]] bool cpp_place_ioc(Router &router, std::uint64_t id, std::uint64_t instrument, Qty qty, Price price) {
    return bool(router.place(Order::buy(id, instrument, qty, price).tif(TimeInForce::Ioc)));
}

[[gnu::noipa]] bool cpp_poll(Router &router, std::uint64_t id) {
    bool is_it = false;
    if (const Event *event = router.poll()) {
        event->visit([&](const events::Refused &it) { is_it = it.id == id; });
    }
    return is_it;
}

[[gnu::noipa]] bool cpp_book(Router &router, std::uint64_t instrument, Price price) {
    const auto book = router.book(instrument);
    return !book.is_stale() && !book.bids().empty() && book.bids()[0].price < price;
}

namespace {

constexpr int ROUNDS = 3;
constexpr std::uint64_t ASTER = 990001;
constexpr Qty QTY(1);
constexpr Price PRICE = Price::rupees(950);

// Every call goes through a function like this one, with its arguments in registers.
template <typename... Arguments>
[[gnu::noipa]] void count(const char *name, bool (*call)(Arguments...),
                          std::enable_if_t<true, Arguments>... arguments) {
    CALLGRIND_TOGGLE_COLLECT;
    const bool worked = call(arguments...);
    CALLGRIND_TOGGLE_COLLECT;
    CALLGRIND_DUMP_STATS_AT(name);
    if (!worked) {
        throw std::runtime_error(std::string(name) + " failed");
    }
}

template <typename Done> void wait_until(Router &router, Done is_done) {
    for (const Event *event = nullptr; !is_done(event);) {
        if (event = router.wait(60s); event == nullptr) {
            throw std::runtime_error("no event came");
        }
    }
}

void run(Router &router) {
    Strategy in_c = {router.raw(), BOLTLINE_INIT(BoltlineEvent)};
    std::uint64_t id = 1;
    const auto end_order = [&] {
        router.cancel(id).or_throw();
        wait_until(router, [&](const Event *it) { return it && it->is<events::Cancelled>() && it->raw().id == id; });
        ++id;
    };
    // Cancelling an order that there is not leaves one event waiting, with no help from the exchange.
    const auto queue_refusal = [&] {
        while (router.poll()) {
        }
        router.cancel(id).or_throw();
    };
    wait_until(router, [](const Event *it) { return it && it->is<events::Ready>(); });
    for (int round = 0; round < ROUNDS; ++round) {
        count("buy c", c_buy, &in_c, id, ASTER, QTY.raw(), PRICE.raw()), end_order();
        count("buy c++", cpp_buy, router, id, ASTER, QTY, PRICE), end_order();
        count("place c", c_place, &in_c, id, ASTER, QTY.raw(), PRICE.raw()), end_order();
        count("place c++", cpp_place, router, id, ASTER, QTY, PRICE), end_order();
        count("place_ioc c", c_place_ioc, &in_c, id, ASTER, QTY.raw(), PRICE.raw()), end_order();
        count("place_ioc c++", cpp_place_ioc, router, id, ASTER, QTY, PRICE), end_order();
        queue_refusal(), count("poll c", c_poll, &in_c, id);
        queue_refusal(), count("poll c++", cpp_poll, router, id);
    }
    router.buy(id, ASTER, QTY, PRICE).or_throw();
    router.watch(ASTER);
    wait_until(router, [&](const Event *) { return cpp_book(router, ASTER, PRICE * 2); });
    for (int round = 0; round < ROUNDS; ++round) {
        count("book c", c_book, &in_c, ASTER, PRICE.raw() * 2);
        count("book c++", cpp_book, router, ASTER, PRICE * 2);
    }
}

} // namespace

int main(int argc, char **argv) try {
    Router router = Router::start_inline(Config(argc == 2 ? argv[1] : "boltline.toml"));
    run(router);
    return 0;
} catch (const std::exception &error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
}
