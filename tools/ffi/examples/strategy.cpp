// Quotes one lot on each side of a book, and has the engine hedge every fill. It shows the API, and loses money.
//
// To attach, the configuration needs a [[strategy]] named "main" with `attach = true`.

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <iostream>
#include <utility>

#include <boltline.hpp>

namespace {

using namespace boltline;
using namespace std::chrono_literals;

constexpr int TICKS_THROUGH = 3;
constexpr std::uint64_t SECOND_NS = 1'000'000'000;
// How long to stay out after a refusal, or after the engine has disarmed a hedge.
constexpr std::uint64_t PAUSE_NS = SECOND_NS / 10;
constexpr std::uint64_t TIME_TO_STOP_NS = 5 * SECOND_NS;

volatile std::sig_atomic_t is_interrupted = 0;

struct Touch {
    Price bid, offer; // cppcheck-suppress unusedStructMember
};

// The hedge of one side's fill, unless its id is 0. It is armed once the engine has said so, and stays so when moved.
struct Hedge {
    std::uint64_t id = 0;
    Price price;
    bool is_armed = false;
};

class Quoter {
  public:
    Quoter(Router &router, const Instrument &quoted, const Instrument &hedge)
        : router_(router), quoted_(quoted), hedge_(hedge) {
        std::cout << "quoting " << quoted_.symbol() << ", hedging in " << hedge_.symbol() << '\n';
        try {
            router_.watch(quoted_.id());
            router_.watch(hedge_.id());
        } catch (const Error &error) {
            std::cout << "starting from the close, because " << error.what() << '\n';
            has_feed_ = false;
        }
    }

    // Returns false if the engine will not take its orders, as when no session trades their segment.
    bool run(std::uint64_t until_ns) {
        update();
        while (is_supported_ && !is_interrupted && router_.now_ns() < until_ns) {
            if (const Event *event = router_.wait(100ms)) {
                handle(*event);
            } else if (router_.is_closed()) {
                throw std::runtime_error("the engine has stopped");
            } else {
                update();
            }
        }
        return is_supported_;
    }

    // Pulls the quote. The hedges stay armed while it goes, since it may yet fill.
    void stop() {
        is_stopping_ = true;
        update();
        const std::uint64_t until_ns = router_.now_ns() + TIME_TO_STOP_NS;
        while (!router_.status().open_orders().empty() && router_.now_ns() < until_ns) {
            if (const Event *event = router_.wait(10ms)) {
                handle(*event);
            }
        }
        const Status status = router_.status();
        while (const Event *event = router_.poll_before(status)) {
            handle(*event);
        }
        std::cout << "position " << status.strategy_position(quoted_.id()) << " in " << quoted_.symbol();
        if (!hedge_.id().is(quoted_.id())) {
            std::cout << ", " << status.strategy_position(hedge_.id()) << " in " << hedge_.symbol();
        }
        std::cout << '\n';
    }

  private:
    void handle(const Event &event) {
        event.visit([&](const events::Book &) { update(); },
                    [&](const events::Ready &) { update(); },
                    [&](const events::Armed &it) {
                        if (Hedge *hedge = hedge_with(it.id)) {
                            hedge->is_armed = true;
                            update();
                        }
                    },
                    [&](const events::Fired &it) { forget(it.id), update(); },
                    [&](const events::Disarmed &it) {
                        if (forget(it.id)) {
                            pause();
                        }
                    },
                    [&](const events::QuoteFill &it) { traded(it); },
                    [&](const events::Fill &it) { traded(it); },
                    [&](const events::Mode &it) {
                        std::cout << "mode " << name(mode_ = it.mode) << '\n';
                        update();
                    },
                    [&](const events::Refused &it) {
                        if (forget(it.id) && it.reason == Reason::Unsupported) {
                            is_supported_ = false;
                        }
                        // A hedge that could not be cancelled has ended already.
                        if (it.cmd != Cmd::Cancel) {
                            refused(it.reason);
                        }
                    },
                    [&](const events::QuoteRefused &it) { refused(it.reason); },
                    [&](const events::Down &it) {
                        if (!it.retrying) {
                            throw std::runtime_error(router_.event_text());
                        }
                        std::cout << "down: " << router_.event_text() << '\n';
                    });
    }

    // Quotes a side only while both books are good and its hedge is armed. A side that is not declared is pulled.
    void update() {
        const auto is_ready = [&](Session session) { return router_.is_ready(session); };
        const bool may_quote = mode_ == Mode::Active && !is_stopping_ && router_.now_ns() >= paused_until_ns_ &&
                               std::all_of(sessions_.begin(), sessions_.end(), is_ready);
        Declaration wanted(quoted_.id());
        const bool was_quoting = std::exchange(is_quoting_, false);
        if (const auto best = touch(quoted_), exit = touch(hedge_); may_quote && best && exit) {
            arm(bid_hedge_, Side::Buy, exit->bid - TICKS_THROUGH * hedge_.tick());
            arm(offer_hedge_, Side::Sell, exit->offer + TICKS_THROUGH * hedge_.tick());
            wanted = bid_hedge_.is_armed ? wanted.bid(quoted_.lot(), best->bid) : wanted;
            wanted = offer_hedge_.is_armed ? wanted.offer(quoted_.lot(), best->offer) : wanted;
            is_quoting_ = bid_hedge_.is_armed || offer_hedge_.is_armed;
        }
        if (is_quoting_ || was_quoting) {
            router_.declare(wanted).or_throw();
        }
    }

    // An armed order's price is fixed. To move it, one batch swaps it for another, so the quote is never without one.
    void arm(Hedge &armed, Side filled, Price price) {
        if (armed.id != 0 && std::abs((armed.price - price).raw()) < TICKS_THROUGH * hedge_.tick().raw()) {
            return;
        }
        const std::uint64_t old = std::exchange(armed, Hedge{next_id_++, price, armed.is_armed}).id;
        const Order order = Order(armed.id, hedge_.id(), opposite(filled), hedge_.lot(), price).tif(TimeInForce::Ioc);
        const Trigger trigger = Trigger::quote_fill(quoted_.id(), filled);
        (old == 0 ? router_.arm(order, trigger) : router_.batch({Request::cancel(old), Request::arm(order, trigger)}))
            .or_throw();
    }

    Hedge *hedge_with(std::uint64_t id) {
        Hedge &hedge = id == bid_hedge_.id ? bid_hedge_ : offer_hedge_;
        return id != 0 && id == hedge.id ? &hedge : nullptr;
    }

    // Says whether it was one of the present hedges.
    bool forget(std::uint64_t id) {
        Hedge *hedge = hedge_with(id);
        if (hedge != nullptr) {
            *hedge = Hedge();
        }
        return hedge != nullptr;
    }

    // Pulls the quote for a while.
    void pause() {
        paused_until_ns_ = router_.now_ns() + PAUSE_NS;
        update();
    }

    // The best prices of others. With no feed, they are guessed from the close and the latest fill.
    std::optional<Touch> touch(const Instrument &it) {
        if (!has_feed_) {
            const Price guess = *it.close() + ticks_moved_ * it.tick();
            return Touch{guess - it.tick(), guess + it.tick()};
        }
        const auto book = router_.book(it.id());
        const auto bid = book.best_without_own(Side::Buy), offer = book.best_without_own(Side::Sell);
        const bool is_good = !book.is_stale() && !book.is_halted() && book.phase() == Phase::Continuous;
        const bool has_spread = bid && offer && bid->price < offer->price;
        return is_good && has_spread ? std::optional(Touch{bid->price, offer->price}) : std::nullopt;
    }

    // A session that is not ready will say when it is.
    void refused(Reason reason) {
        if (reason != Reason::NotReady) {
            std::cout << "refused: " << router_.event_text() << '\n';
        }
        pause();
    }

    void traded(const field::Execution &fill) {
        const bool is_quoted = fill.instrument.is(quoted_.id());
        std::cout << (fill.side == Side::Buy ? "bought " : "sold ") << fill.qty << ' '
                  << (is_quoted ? quoted_ : hedge_).symbol() << " at " << fill.price << '\n';
        if (is_quoted) {
            ticks_moved_ = (fill.price - *quoted_.close()).raw() / quoted_.tick().raw();
        }
    }

    Router &router_;
    const Instrument quoted_, hedge_;
    const std::vector<Session> sessions_ = router_.sessions();
    Mode mode_ = router_.status().mode();
    // An id may be used once a day, across restarts. Counting on from the clock is an easy way to keep to that.
    std::uint64_t next_id_ = router_.now_ns() / 1000;
    std::uint64_t paused_until_ns_ = 0;
    Hedge bid_hedge_, offer_hedge_;
    std::int64_t ticks_moved_ = 0;
    bool has_feed_ = true, is_supported_ = true, is_quoting_ = false, is_stopping_ = false;
};

// Quotes a segment's first instrument, and hedges in another future of its underlying and lot if there is one.
void trade(Router router, std::chrono::seconds duration) {
    const std::uint64_t until_ns = router.now_ns() + static_cast<std::uint64_t>(duration.count()) * SECOND_NS;
    const std::vector<Instrument> all = router.instruments();
    for (const Segment segment : {Segment::EquityDerivatives, Segment::Equity, Segment::Currency, Segment::Commodity}) {
        const auto is_usable = [&](const Instrument &it) {
            return it.id().segment == segment && it.is_tradable() && it.close() && !it.option_type() &&
                   !it.is_complex();
        };
        const auto quoted = std::find_if(all.begin(), all.end(), is_usable);
        if (quoted == all.end()) {
            continue;
        }
        const auto hedge = std::find_if(quoted + 1, all.end(), [&](const Instrument &it) {
            return is_usable(it) && it.is_future() && it.underlying() == quoted->underlying() &&
                   it.lot() == quoted->lot();
        });
        if (Quoter quoter(router, *quoted, hedge == all.end() ? *quoted : *hedge); quoter.run(until_ns)) {
            return quoter.stop();
        }
    }
    throw std::runtime_error("the configuration has no instrument to quote");
}

} // namespace

int main(int argc, char **argv) try {
    const std::chrono::seconds duration(argc > 2 ? std::atoi(argv[2]) : 600);
    const std::string runtime = argc > 3 ? argv[3] : "rings";
    if (argc < 2 || argc > 4 || duration.count() <= 0 ||
        (runtime != "rings" && runtime != "inline" && runtime != "attach")) {
        std::cerr << "usage: strategy CONFIG [SECONDS [rings|inline|attach]]\n";
        return 2;
    }
    for (const int signal : {SIGINT, SIGTERM}) {
        std::signal(signal, [](int) { is_interrupted = 1; });
    }
    std::cout << std::unitbuf;
    if (runtime == "attach") {
        trade(Router::attach(argv[1]), duration);
        return 0;
    }
    const Config config(argv[1]);
    for (const std::string &warning : config.warnings()) {
        std::cerr << "warning: " << warning << '\n';
    }
    if (runtime == "inline") {
        trade(Router::start_inline(config), duration);
    } else {
        const Engine engine(config);
        trade(engine.router(), duration);
    }
    return 0;
} catch (const std::exception &error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
}
