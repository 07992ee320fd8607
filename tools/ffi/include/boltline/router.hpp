// A strategy's way to every session.

#ifndef BOLTLINE_ROUTER_HPP
#define BOLTLINE_ROUTER_HPP

#include <chrono>
#include <initializer_list>

#include "batch.hpp"
#include "books.hpp"
#include "control.hpp"
#include "events.hpp"
#include "instruments.hpp"
#include "status.hpp"

namespace boltline {

// Lets any thread end a router's `wait`. It may outlive the router.
class Waker : public detail::Owner<BoltlineWaker, boltline_waker_free> {
  public:
    void wake() const { detail::check(boltline_wake(raw())); }

  private:
    friend class Router;
    explicit Waker(const BoltlineRouter *router) : Owner(boltline_router_waker, router) {}
};

// How many orders would go out now, and how long until another slot frees.
struct Throttle {
    std::uint32_t free;
    std::optional<std::chrono::nanoseconds> next_free_in;
};

// It works the same in every runtime, and is for one thread at a time.
// Its destructor cancels the strategy's quotes and non-persistent orders.
class Router : public detail::Owner<BoltlineRouter, boltline_router_free> {
  public:
    // The sessions run inside `poll` and `wait`, which must be called all the time.
    static Router start_inline(const Config &config) { return Router(boltline_router_inline, config.raw()); }
    // The sessions run in another process.
    static Router attach(const std::string &config_path, const std::string &strategy = "main") {
        return Router(boltline_router_attach, config_path.c_str(), strategy.c_str());
    }

    // Requests.

    // The cheapest way to send a day limit order. Where the instrument needs its segment, use `place`.
    Result buy(std::uint64_t id, std::uint64_t instrument, Qty qty, Price price) noexcept {
        return Result(boltline_buy(raw(), id, instrument, qty.raw(), price.raw()));
    }
    Result sell(std::uint64_t id, std::uint64_t instrument, Qty qty, Price price) noexcept {
        return Result(boltline_sell(raw(), id, instrument, qty.raw(), price.raw()));
    }
    Result place(const Order &order) noexcept { return Result(boltline_place(raw(), &order.raw())); }
    Result place(const Order &order, const char *client) noexcept {
        return Result(boltline_place_for_client(raw(), &order.raw(), client));
    }
    Result place(const MultiLeg &order) noexcept { return Result(boltline_place_multi_leg(raw(), &order.raw())); }
    Result warm_up(const Order &order) noexcept { return Result(boltline_warm_up(raw(), &order.raw())); }
    Result arm(const Order &order, const Trigger &trigger) noexcept {
        return Result(boltline_arm(raw(), &order.raw(), &trigger.raw()));
    }
    Result arm(const Order &order, const Trigger &trigger, const char *client) noexcept {
        return Result(boltline_arm_for_client(raw(), &order.raw(), &trigger.raw(), client));
    }
    Result replace(const Replace &it) noexcept { return Result(boltline_replace(raw(), &it.raw())); }
    Result cancel(std::uint64_t id) noexcept { return Result(boltline_cancel(raw(), id)); }
    Result cancel_all(const Selection &it = {}) noexcept { return Result(boltline_cancel_all(raw(), &it.raw())); }
    Result mass_cancel(const MassCancel &it) noexcept { return Result(boltline_mass_cancel(raw(), &it.raw())); }
    Result quote(const MassQuote &it) noexcept { return Result(boltline_quote(raw(), &it.raw())); }
    Result declare(const Declaration &it) noexcept { return Result(boltline_declare(raw(), &it.raw())); }
    Result request(const Service &it) noexcept { return Result(boltline_request(raw(), &it.raw())); }
    // A list in braces, or an array or a vector of `Request`. If a ring fills, `sent` says how many went.
    // It allocates only for more than 32.
    template <typename Requests = std::initializer_list<Request>>
    Result batch(const Requests &requests, std::size_t *sent = nullptr) noexcept {
        static_assert(std::is_same_v<decltype(*std::cbegin(requests)), const Request &>, "a batch is of `Request`");
        BoltlineRequest few[32];
        const std::size_t count = std::size(requests);
        std::vector<BoltlineRequest> many(count > std::size(few) ? count : 0);
        BoltlineRequest *const first = many.empty() ? few : many.data();
        std::transform(std::begin(requests), std::end(requests), first, Request::view_of);
        return Result(boltline_batch(raw(), count == 0 ? nullptr : first, count, sent));
    }

    // Events. Each call gives null if there is none. The event lasts until the router gives another, or is moved.

    const Event *poll() { return given(boltline_poll(raw(), &event_.raw_)); }
    // A time-out that has passed already is 0.
    const Event *wait(std::chrono::nanoseconds timeout) {
        const auto timeout_ns = static_cast<std::uint64_t>(std::max<std::int64_t>(timeout.count(), 0));
        return given(boltline_wait(raw(), timeout_ns, &event_.raw_));
    }
    // The next of the events that `reflected` already has in it.
    const Event *poll_before(const Status &reflected) {
        return given(boltline_poll_before(raw(), reflected.raw(), &event_.raw_));
    }
    // Of the latest event. Each lasts until the router gives another.
    const char *event_text() noexcept { return boltline_event_text(raw()); }
    const char *event_json() noexcept { return boltline_event_json(raw()); }
    void read_from_seq(Session it, std::uint64_t seq) {
        detail::check(boltline_read_from_seq(raw(), boltline::raw(it), seq));
    }
    void set_idle(Idle idle) { detail::check(boltline_set_idle(raw(), boltline::raw(idle))); }
    Waker waker() const { return Waker(raw()); }

    // Books.

    // They wait for the feed and allocate. They throw `BOLTLINE_RESULT_CONFIG` if no `[[feed]]` has the instrument.
    void watch(const Watch &it) { detail::check(boltline_watch(raw(), &it.raw())); }
    void watch(InstrumentId id) { watch(Watch(id)); }
    void unwatch(InstrumentId id) { detail::check(boltline_unwatch(raw(), id.number, boltline::raw(id.segment))); }
    DeepBook fetch_book(InstrumentId id, std::size_t depth) {
        // The library refuses a depth of over 1,000, so there is no need to allocate all of one.
        depth = std::min<std::size_t>(depth, 1001);
        DeepBook copy;
        copy.lists_.bids.resize(depth);
        copy.lists_.offers.resize(depth);
        copy.lists_.own_orders.resize(detail::most_own_orders(depth));
        read(boltline_fetch_book, id, copy);
        return copy;
    }
    // The latest book of an instrument that is watched, to `Depth` levels at most. It never waits or allocates.
    template <std::size_t Depth = 5> Book<Depth> book(InstrumentId id) {
        Book<Depth> copy;
        read(boltline_book, id, copy);
        return copy;
    }

    // Instruments, and what the limits go by.

    Instrument instrument(InstrumentId id) {
        BoltlineInstrument found = BOLTLINE_INIT(BoltlineInstrument);
        detail::check(boltline_instrument(raw(), id.number, boltline::raw(id.segment), &found));
        return Instrument(found);
    }
    std::vector<Instrument> instruments() { return detail::collect<Instrument>(boltline_instrument_at, raw()); }
    std::vector<Leg> legs(InstrumentId id) {
        std::vector<Leg> all;
        BoltlineLeg leg = BOLTLINE_INIT(BoltlineLeg);
        while (detail::check(boltline_instrument_leg(raw(), id.number, boltline::raw(id.segment), all.size(), &leg))) {
            all.push_back({{leg.instrument, id.segment}, Side{leg.side}, leg.ratio});
        }
        return all;
    }
    void set_reference_price(InstrumentId id, Price price) {
        detail::check(boltline_set_reference_price(raw(), id.number, boltline::raw(id.segment), price.raw()));
    }
    // In 10^-8. For many prices and deltas at once, give `raw()` to `boltline_set_marks`.
    void set_delta(InstrumentId id, std::int64_t delta) {
        detail::check(boltline_set_delta(raw(), id.number, boltline::raw(id.segment), delta));
    }
    void set_price_band(InstrumentId id, const Band &band) {
        const BoltlineSegment segment = boltline::raw(id.segment);
        detail::check(boltline_set_price_band(raw(), id.number, segment, band.low.raw(), band.high.raw()));
    }
    // Lets the strategy quote again after fill protection.
    void rearm(InstrumentId id) { detail::check(boltline_rearm(raw(), id.number, boltline::raw(id.segment))); }

    // Sessions and the engine.

    Session session(const std::string &name) { return number<Session>(boltline_session, name); }
    Profile profile(const std::string &name) { return number<Profile>(boltline_profile, name); }
    std::vector<Session> sessions() const {
        std::vector<Session> all;
        for (BoltlineSession n = 1; boltline_session_name(raw(), n) != nullptr; ++n) {
            all.push_back(Session{n});
        }
        return all;
    }
    // Null if there is no such session.
    const char *session_name(Session it) const noexcept { return boltline_session_name(raw(), boltline::raw(it)); }
    bool is_ready(Session it) noexcept { return boltline_is_ready(raw(), boltline::raw(it)); }
    // The time by which events are dated, in nanoseconds since the Unix epoch.
    std::uint64_t now_ns() noexcept { return boltline_now_ns(raw()); }
    bool is_closed() noexcept { return boltline_is_closed(raw()); }
    Throttle throttle(Session it) {
        BoltlineThrottle left = BOLTLINE_INIT(BoltlineThrottle);
        detail::check(boltline_throttle(raw(), boltline::raw(it), &left));
        const std::chrono::nanoseconds next(left.next_free_in_ns);
        return {left.free, next.count() < 0 ? std::nullopt : std::optional(next)};
    }
    // It waits for the sessions and allocates, so it is not for the order path.
    Status status() { return Status(raw()); }
    Control control() const { return Control(raw()); }
    // Logs an inline engine out. The last events can then be read.
    void stop() { detail::check(boltline_router_stop(raw())); }

  private:
    friend class Engine;

    template <typename Make, typename... Arguments>
    explicit Router(Make *make, Arguments... arguments) : Owner(make, arguments...) {}

    const Event *given(BoltlineResult result) const { return detail::check(result) ? &event_ : nullptr; }

    template <typename Lists> void read(decltype(boltline_book) *call, InstrumentId id, BasicBook<Lists> &into) {
        const BoltlineBookRoom room = into.room();
        detail::check(call(raw(), id.number, boltline::raw(id.segment), &room, &into.raw_));
    }

    template <typename Number> Number number(decltype(boltline_session) *look_up, const std::string &name) {
        std::uint8_t found = 0;
        detail::check(look_up(raw(), name.c_str(), &found));
        return Number{found};
    }

    Event event_;
};

} // namespace boltline

#endif
