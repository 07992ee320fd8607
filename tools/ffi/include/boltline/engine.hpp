// The ring runtime.

#ifndef BOLTLINE_ENGINE_HPP
#define BOLTLINE_ENGINE_HPP

#include "router.hpp"

namespace boltline {

// Runs each session on a thread of its own. Its destructor waits a few seconds at most for answers, and logs out.
class Engine : public detail::Owner<BoltlineEngine, boltline_engine_free> {
  public:
    explicit Engine(const Config &config) : Owner(boltline_engine_start, config.raw()) {}

    // The router of a configured strategy, which has one at a time.
    Router router(const std::string &strategy = "main") const {
        return Router(boltline_engine_router, raw(), strategy.c_str());
    }
    Control control() const { return Control(raw()); }
};

} // namespace boltline

#endif
