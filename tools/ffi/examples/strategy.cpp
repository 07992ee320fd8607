// A small market maker for the market that `boltline init` writes. It shows the API, and is not a way to make money.
//
// It buys a first few shares, and then quotes round its own last trade until it is interrupted.
// To attach, the configuration needs a [[strategy]] named "main" with `attach = true`.

#include <chrono>
#include <csignal>
#include <cstdint>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <string>

#include "boltline.h"

namespace {

const char *const SESSION = "eq1";
constexpr std::uint64_t ASTER = 990001;
constexpr std::int64_t QTY = 10;
constexpr std::int64_t MAX_POSITION = 50;
constexpr std::uint64_t WAIT_NS = 100000000;

volatile std::sig_atomic_t is_interrupted = 0;

// Throws for an error, and otherwise says whether there was anything.
bool check(BoltlineResult result) {
    if (result < 0) {
        throw std::runtime_error(boltline_last_error());
    }
    return result == BOLTLINE_RESULT_OK;
}

template <typename T> using Owned = std::unique_ptr<T, void (*)(T *)>;

// Calls a function whose last argument takes a new handle.
template <typename T, typename Make, typename... Arguments>
Owned<T> own(void (*release)(T *), Make make, Arguments... arguments) {
    T *handle = nullptr;
    check(make(arguments..., &handle));
    return Owned<T>(handle, release);
}

std::string rupees(std::int64_t price) {
    const std::int64_t paise = price / BOLTLINE_PAISA;
    return std::to_string(paise / 100) + "." + std::to_string(100 + paise % 100).substr(1);
}

// An id may be used once a day, across restarts. Counting on from the clock is an easy way to keep to that.
std::uint64_t first_id() {
    const auto now = std::chrono::system_clock::now().time_since_epoch();
    return static_cast<std::uint64_t>(std::chrono::duration_cast<std::chrono::microseconds>(now).count());
}

class Quoter {
  public:
    explicit Quoter(BoltlineRouter *router) : router_(router) {
        check(boltline_session(router_, SESSION, &session_));
        check(boltline_instrument(router_, ASTER, BOLTLINE_SEGMENT_EQUITY, &aster_));
        fair_ = aster_.close;
    }

    void run() {
        BoltlineEvent event = BOLTLINE_INIT(BoltlineEvent);
        while (!is_interrupted) {
            if (check(boltline_wait(router_, WAIT_NS, &event)) && event.session == session_) {
                handle(event);
            }
            if (boltline_is_closed(router_)) {
                throw std::runtime_error("the engine has stopped");
            }
        }
        count();
        std::cout << "stopped, position " << position_ << std::endl;
    }

  private:
    void handle(const BoltlineEvent &event) {
        switch (event.kind) {
        // The first comes once the day's position is known, and another after each outage, which ends all quotes.
        case BOLTLINE_EVENT_KIND_READY:
            count();
            std::cout << (is_halted_ ? "halted" : "ready") << ", position " << position_ << std::endl;
            is_ready_ = true;
            if (!is_halted_ && position_ == 0) {
                buy_at_once();
            }
            quote();
            break;
        case BOLTLINE_EVENT_KIND_FILL:
        case BOLTLINE_EVENT_KIND_QUOTE_FILL:
        case BOLTLINE_EVENT_KIND_CORRECTION:
            position_ += event.side == BOLTLINE_SIDE_BUY ? event.qty : -event.qty;
            fair_ = event.price;
            std::cout << (event.side == BOLTLINE_SIDE_BUY ? "bought " : "sold ") << event.qty << " at "
                      << rupees(event.price) << std::endl;
            quote();
            break;
        // A halt has cancelled the quotes already.
        case BOLTLINE_EVENT_KIND_MODE:
            is_halted_ = event.mode == BOLTLINE_MODE_HALTED;
            std::cout << (is_halted_ ? "halted" : "resumed") << ", position " << position_ << std::endl;
            quote();
            break;
        case BOLTLINE_EVENT_KIND_DOWN:
            is_ready_ = false;
            if (!event.retrying) {
                throw std::runtime_error(boltline_event_text(router_));
            }
            std::cout << "down: " << boltline_event_text(router_) << std::endl;
            break;
        case BOLTLINE_EVENT_KIND_REFUSED:
        case BOLTLINE_EVENT_KIND_QUOTE_REFUSED:
        case BOLTLINE_EVENT_KIND_REJECTED:
        case BOLTLINE_EVENT_KIND_ALARM:
            std::cout << boltline_event_json(router_) << std::endl;
            break;
        default:
            break;
        }
    }

    // Takes the position and the mode from the engine, and passes over the events that they already reflect.
    void count() {
        const auto status = own(boltline_status_free, boltline_status, router_);
        BoltlineEvent counted = BOLTLINE_INIT(BoltlineEvent);
        while (check(boltline_poll_before(router_, status.get(), &counted))) {
        }
        position_ = 0;
        BoltlinePosition held = BOLTLINE_INIT(BoltlinePosition);
        for (std::size_t n = 0; check(boltline_status_strategy_position(status.get(), n, &held)); ++n) {
            position_ += held.instrument == ASTER ? held.qty : 0;
        }
        BoltlineMode mode = BOLTLINE_MODE_ACTIVE;
        check(boltline_status_mode(status.get(), &mode));
        is_halted_ = mode == BOLTLINE_MODE_HALTED;
    }

    void buy_at_once() {
        BoltlineOrder order = BOLTLINE_INIT(BoltlineOrder);
        order.id = next_id_++;
        order.instrument = ASTER;
        order.side = BOLTLINE_SIDE_BUY;
        order.qty = QTY;
        order.price = fair_ + 10 * BOLTLINE_RUPEE;
        order.tif = BOLTLINE_TIME_IN_FORCE_IOC;
        check(boltline_place(router_, &order));
    }

    // A side that would take the position past its limit is not wanted.
    void quote() {
        if (!is_ready_ || is_halted_) {
            return;
        }
        BoltlineDeclaration wanted = BOLTLINE_INIT(BoltlineDeclaration);
        wanted.instrument = ASTER;
        wanted.bid_qty = position_ + QTY <= MAX_POSITION ? QTY : 0;
        wanted.bid_price = fair_ - aster_.tick;
        wanted.offer_qty = position_ - QTY >= -MAX_POSITION ? QTY : 0;
        wanted.offer_price = fair_ + aster_.tick;
        check(boltline_declare(router_, &wanted));
    }

    BoltlineRouter *router_;
    BoltlineSession session_ = 0;
    BoltlineInstrument aster_ = BOLTLINE_INIT(BoltlineInstrument);
    std::uint64_t next_id_ = first_id();
    std::int64_t fair_ = 0;
    std::int64_t position_ = 0;
    bool is_ready_ = false;
    bool is_halted_ = false;
};

// The quoter neither knows nor cares which runtime is behind its router. Freeing the router pulls its quotes.
void trade(const char *path, const std::string &runtime) {
    if (runtime == "attach") {
        Quoter(own(boltline_router_free, boltline_router_attach, path, "main").get()).run();
        return;
    }
    const auto config = own(boltline_config_free, boltline_config_load, path);
    for (std::size_t n = 0; const char *warning = boltline_config_warning(config.get(), n); ++n) {
        std::cerr << "warning: " << warning << '\n';
    }
    if (runtime == "inline") {
        Quoter(own(boltline_router_free, boltline_router_inline, config.get()).get()).run();
    } else {
        const auto engine = own(boltline_engine_free, boltline_engine_start, config.get());
        Quoter(own(boltline_router_free, boltline_engine_router, engine.get(), "main").get()).run();
    }
}

} // namespace

int main(int argc, char **argv) {
    const std::string runtime = argc == 3 ? argv[2] : "rings";
    if (argc < 2 || argc > 3 || (runtime != "rings" && runtime != "inline" && runtime != "attach")) {
        std::cerr << "usage: strategy CONFIG [rings|inline|attach]\n";
        return 2;
    }
    for (const int signal : {SIGINT, SIGTERM}) {
        std::signal(signal, [](int) { is_interrupted = 1; });
    }
    try {
        trade(argv[1], runtime);
    } catch (const std::exception &error) {
        std::cerr << "error: " << error.what() << '\n';
        return 1;
    }
    return 0;
}
