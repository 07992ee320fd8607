// Uses boltline.hpp against the simulator. It asks for actions as the scenarios in C do.
//
// usage: wrapper CONFIG RUNTIME

#include <cstdlib>
#include <cstring>
#include <iostream>
#include <numeric>

#include "boltline.hpp"

using namespace boltline;
using namespace std::chrono_literals;

#define CHECK(...) ((__VA_ARGS__) ? void() : fail(__LINE__, #__VA_ARGS__))

namespace {

constexpr std::uint64_t ASTER = 990001, BANYAN = 990002, FUTURE = 9900001, FAR_FUTURE = 9900002, SPREAD = 7700001;
constexpr Qty TEN(10), LOT(20);

constexpr Price rupees(int whole) { return Price::rupees(whole); }

template <typename A, typename B, typename = void> constexpr bool can_add = false;
template <typename A, typename B> constexpr bool can_add<A, B, std::void_t<decltype(A() + B())>> = true;
template <typename A, typename B, typename = void> constexpr bool can_multiply = false;
template <typename A, typename B> constexpr bool can_multiply<A, B, std::void_t<decltype(A() * B())>> = true;
template <typename T, typename = void> constexpr bool has_symbol = false;
template <typename T> constexpr bool has_symbol<T, std::void_t<decltype(std::declval<T>().symbol())>> = true;
template <typename T, typename = void> constexpr bool has_client = false;
template <typename T> constexpr bool has_client<T, std::void_t<decltype(std::declval<T>().client())>> = true;

static_assert(can_add<Price, Price> && !can_add<Price, Qty> && !can_add<Price, int>);
static_assert(can_multiply<Price, int> && !can_multiply<Price, double> && !can_multiply<Price, Price>);
static_assert(!std::is_convertible_v<int, Qty> && !std::is_constructible_v<Qty, double>);
static_assert((rupees(2) - Price::paise(5) * 3).raw() == 185000000 && -TEN < Qty());
static_assert(!std::is_copy_constructible_v<Router> && std::is_nothrow_move_constructible_v<Router>);
static_assert(has_symbol<const Instrument &> && !has_symbol<Instrument>);
static_assert(has_client<const events::Fill &> && !has_client<events::Fill>);

[[noreturn]] void fail(int line, const char *condition) {
    std::cerr << "line " << line << ": not so: " << condition << "\nthe last error: " << boltline_last_error() << '\n';
    std::exit(1);
}

void act(const std::string &action) {
    std::cout << "act\t" << action << std::endl;
    CHECK(std::cin.get() == '\n');
}

template <typename Call> bool throws(BoltlineResult result, const char *text, Call call) {
    try {
        call();
    } catch (const Error &error) {
        return error.raw() == result && std::strstr(error.what(), text) != nullptr;
    }
    return false;
}

// The next event of this type. Others are passed over.
template <typename E> E next(Router &router) {
    while (const Event *event = router.wait(120s)) {
        if (const auto found = event->as<E>()) {
            return *found;
        }
    }
    fail(__LINE__, name(E::kind));
}

template <typename Holds> Book<2> book_when(Router &router, Holds holds) {
    while (!holds(router.book<2>(ASTER))) {
        next<events::Book>(router);
    }
    return router.book<2>(ASTER);
}

void prices_are_printed_exactly() {
    CHECK(to_string(rupees(1066) + Price::paise(5)) == "1066.05" && to_string(Price()) == "0.00");
    CHECK(to_string(Price::from_raw(-250000)) == "-0.0025");
    CHECK(to_string(Price::from_raw(INT64_MIN)) == "-92233720368.54775808");
}

void options_set_the_fields_of_their_names() {
    Order plain = Order::sell(1, {2, Segment::Currency}, Qty(3), Pricing::stop_limit(rupees(4), rupees(5)));
    const BoltlineOrder order = plain.tif(TimeInForce::Ioc)
                                    .flags(Flag::Standard)
                                    .flags(Flag::Rollover | Flag::Convertible)
                                    .max_show(Qty(6))
                                    .self_trade(SelfTrade::CancelResting)
                                    .lending(Lending::EarlyReturn)
                                    .profile(Profile{7})
                                    .session(Session{8})
                                    .raw();
    const BoltlineOrder expected = {sizeof expected, 2, 3, 3, 3, 1, 2, 3, 500000000, 400000000, 6, 0, 26, 1, 2, 7, 8};
    CHECK(std::memcmp(&order, &expected, sizeof order) == 0);

    const BoltlineReplace replace =
        Replace::to(1, TEN, Pricing::stop_market(rupees(4), 9)).max_show({}).or_cancel().raw();
    CHECK(replace.type == BOLTLINE_ORDER_TYPE_STOP_MARKET && replace.trigger == 400000000 && replace.price == 0);
    CHECK(replace.protection_bps == 9 && replace.flags == (BOLTLINE_FLAG_SET_MAX_SHOW | BOLTLINE_FLAG_OR_CANCEL));
    CHECK(Quote(1).pull_bid().raw().flags == BOLTLINE_FLAG_KEEP_OFFER);
    CHECK(Trigger::fill_of(1).expires_in(0ms).raw().expires_in_ms == 1);
    CHECK(Declaration(1).expires_in(10000h).raw().expires_in_ms == UINT32_MAX);
}

void orders_trade(Router &router) {
    CHECK(bool(router.buy(1, ASTER, TEN, rupees(990))));
    const auto accepted = next<events::Accepted>(router);
    router.replace(Replace(1, TEN, rupees(991))).or_throw();
    CHECK(accepted.id == 1 && next<events::Replaced>(router).price == rupees(991));
    act("fill " + std::to_string(accepted.order_id) + " 4");
    const auto fill = next<events::Fill>(router);
    CHECK(fill.instrument.is(ASTER) && !fill.instrument.is({ASTER, Segment::Currency}) && fill.side == Side::Buy);
    CHECK(fill.qty == Qty(4) && fill.leaves == Qty(6) && fill.price == rupees(991) && fill.client() == "C0001");

    const Status status = router.status();
    CHECK(status.strategy_position(ASTER) == Qty(4) && status.firm_positions().size() == 1);
    CHECK(status.open_orders().at(0).leaves == Qty(6) && status.mode() == Mode::Active);
    while (router.poll_before(status)) {
    }

    router.place(Order::buy(2, ASTER, Qty(3001), rupees(900)), "C9").or_throw();
    const Event refusal = *router.wait(120s);
    int calls = 0;
    CHECK(!refusal.visit([&](const events::Fill &) { ++calls; }) && !refusal.as<events::Fill>());
    CHECK(refusal.visit([&](events::Ready) mutable { ++calls; },
                        [&](const events::Refused &it) {
                            CHECK(it.reason == Reason::MaxOrderQty && it.limit == 3000 && it.client() == "C9");
                            calls += 10;
                        }));
    CHECK(calls == 10 && std::string(name(refusal.kind())) == "refused" && *router.event_text() != 0);

    const Result wrong = router.place(Order(2, ASTER, Side{}, TEN, rupees(990)));
    CHECK(!wrong && !wrong.is_full() && throws(BOLTLINE_RESULT_INVALID, "side: 0", [&] { wrong.or_throw(); }));
}

void books_are_read(Router &router) {
    router.watch(Watch(ASTER).depth(3).trades());
    act("outside 990001 buy 5 989");
    act("outside 990001 buy 5 988");
    act("outside 990001 sell 7 1005");
    const auto book = book_when(router, [](const auto &it) { return !it.is_stale() && !it.offers().empty(); });
    CHECK(book.bids().size() == 2 && book.bids()[0].own_qty == Qty(6) && book.phase() == Phase::Continuous);
    CHECK(book.best_without_own(Side::Buy)->price == rupees(989) && book.best_without_own(Side::Sell)->qty == Qty(7));
    CHECK(book.own_orders().size() == 1 && book.own_orders()[0].id == 1 && !book.auction());

    const DeepBook deep = router.fetch_book(ASTER, 1000);
    const auto add = [](Qty sum, const Level &level) { return sum + level.qty; };
    CHECK(std::accumulate(deep.bids().begin(), deep.bids().end(), Qty(), add) == Qty(16));
    CHECK(throws(BOLTLINE_RESULT_CONFIG, "to 1000", [&] { router.fetch_book(ASTER, SIZE_MAX); }));
    CHECK(throws(BOLTLINE_RESULT_NOT_FOUND, "not watched", [&] { router.book(BANYAN); }));

    act("outside 990001 buy 2 1005");
    const auto trade = next<events::MarketTrade>(router);
    CHECK(trade.aggressor == Side::Buy && trade.qty == Qty(2) && trade.price == rupees(1005));
    router.unwatch(ASTER);
}

void batches_and_arrays_are_sent(Router &router) {
    std::size_t sent = 0;
    const Order hedge = Order::sell(3, ASTER, TEN, rupees(1020));
    CHECK(router.batch({Request::arm(hedge, Trigger::bid_at_or_above(ASTER, rupees(1090))), Request::cancel(3),
                        Selection().instrument(ASTER)},
                       &sent) &&
          sent == 3);
    CHECK(next<events::Disarmed>(router).reason == DisarmReason::Requested);
    CHECK(next<events::Cancelled>(router).reason == CancelReason::Requested);

    const std::vector quotes{Quote(FUTURE).bid(LOT, rupees(49990)), Quote(FAR_FUTURE).offer(LOT, rupees(50210))};
    router.quote(MassQuote(4, quotes)).or_throw();
    CHECK(next<events::QuoteAccepted>(router).id == 4 && router.status().open_orders().size() == 2);
    router.mass_cancel(MassCancel::quotes(5, 501).session(router.session("s2"))).or_throw();
    CHECK(next<events::Done>(router).cmd == Cmd::MassCancel);

    const OrderLeg legs[] = {{FUTURE, Side::Buy, LOT, rupees(49990)}, {FAR_FUTURE, Side::Sell, LOT, rupees(50210)}};
    router.place(MultiLeg(6, legs).all_or_none()).or_throw();
    CHECK(next<events::Rejected>(router).cmd == Cmd::MultiLeg);
    router.request(Service::session_list(7).session(Session{1})).or_throw();
    CHECK(next<events::SessionList>(router).id == 7);
}

void requests_keep_what_they_are_made_of(Router &router) {
    // More than a batch keeps on the stack. Each is refused for its size, under its own id.
    std::vector<Request> requests;
    for (std::uint64_t id = 100; id < 140; ++id) {
        requests.push_back(Order::buy(id, ASTER, Qty(3001), rupees(900)));
    }
    for (std::uint64_t id = 140; id < 142; ++id) {
        requests.push_back(Request::arm(Order::buy(id, ASTER, TEN, rupees(900)), Trigger::fill_of(id)));
    }
    router.batch(requests).or_throw();
    for (std::uint64_t id = 100; id < 142; ++id) {
        CHECK(next<events::Refused>(router).id == id);
    }

    requests.clear();
    std::vector<MassQuote> kept;
    for (const std::uint64_t unlisted : {71U, 72U}) {
        const std::vector quotes{Quote(unlisted).bid(LOT, rupees(1))};
        const std::vector<OrderLeg> legs(2, {unlisted, Side::Buy, LOT, rupees(1)});
        kept.emplace_back(unlisted, quotes);
        requests.push_back(MassQuote(unlisted, quotes).session(Session{2}));
        requests.push_back(MultiLeg(unlisted + 10, legs).session(Session{2}));
    }
    CHECK(kept[0].raw().quotes->instrument == 71 && kept[1].raw().quotes->instrument == 72);
    router.batch(std::vector(requests)).or_throw();
    for (const std::uint64_t id : {71U, 81U, 72U, 82U}) {
        const auto refused = next<events::Refused>(router);
        CHECK(refused.id == id && refused.reason == Reason::UnknownInstrument);
    }
    CHECK(router.quote(MassQuote(73, std::vector(101, Quote(FUTURE)))).raw() == BOLTLINE_RESULT_INVALID);
}

void the_time_is_that_of_the_events(Router &router) {
    const std::uint64_t minute_ns = 60'000'000'000;
    router.cancel(999).or_throw();
    const std::uint64_t event_ns = router.wait(120s)->time_ns(), now_ns = router.now_ns();
    CHECK(now_ns + minute_ns > event_ns && now_ns < event_ns + 10 * minute_ns);
}

void things_are_looked_up(Router &router) {
    const Instrument future = router.instrument(FUTURE);
    CHECK(future.is_future() && future.lot() == LOT && future.tick() == Price::paise(5) && !future.band());
    CHECK(future.underlying() == "GROVE" && router.instrument(ASTER).band()->high == rupees(1100));
    CHECK(router.legs(SPREAD).at(1).side == Side::Sell && router.sessions().size() == 2);
    CHECK(throws(BOLTLINE_RESULT_NOT_FOUND, "profile", [&] { router.profile("none"); }));
    CHECK(router.is_ready(Session{2}) && router.throttle(Session{2}).free > 0 && !router.is_closed());
}

void handles_have_one_owner(Router &router) {
    const Control control = router.control();
    control.kill();
    CHECK(next<events::Mode>(router).mode == Mode::Halted && control.mode() == Mode::Halted);
    Router moved = std::move(router);
    // cppcheck-suppress accessMoved ; that is the test
    CHECK(throws(BOLTLINE_RESULT_INVALID, "router is null", [&] { router.poll(); }));
    moved.waker().wake();
    while (moved.wait(24h)) {
    }
}

} // namespace

int main(int argc, char **argv) try {
    CHECK(argc == 3);
    prices_are_printed_exactly();
    options_set_the_fields_of_their_names();
    CHECK(throws(BOLTLINE_RESULT_CONFIG, "absent.toml", [] { return Config("absent.toml"); }));

    const std::string runtime = argv[2];
    const auto engine = runtime == "rings" ? std::optional<Engine>(Config(argv[1])) : std::nullopt;
    Router router = engine                ? engine->router()
                    : runtime == "inline" ? Router::start_inline(Config(argv[1]))
                                          : Router::attach(argv[1]);
    next<events::Ready>(router);
    next<events::Ready>(router);
    router.watch(ASTER);
    book_when(router, [](const auto &it) { return !it.is_stale(); });
    router.watch(FUTURE);
    while (router.book(FUTURE).is_stale()) {
        next<events::Book>(router);
    }
    router.unwatch(ASTER);
    router.unwatch(FUTURE);
    for (const auto test : {orders_trade, books_are_read, batches_and_arrays_are_sent,
                            requests_keep_what_they_are_made_of, the_time_is_that_of_the_events, things_are_looked_up,
                            handles_have_one_owner}) {
        test(router);
    }
    return 0;
} catch (const std::exception &error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
}
