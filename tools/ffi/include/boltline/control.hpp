// The configuration, and the kill switch, the modes and the limits.

#ifndef BOLTLINE_CONTROL_HPP
#define BOLTLINE_CONTROL_HPP

#include <string>
#include <vector>

#include "codes.hpp"
#include "result.hpp"

namespace boltline {

// A configuration file that has been read and checked. What is started from it keeps a copy.
class Config : public detail::Owner<BoltlineConfig, boltline_config_free> {
  public:
    explicit Config(const std::string &path) : Owner(boltline_config_load, path.c_str()) {}

    // What is allowed but probably wrong. Show each to the operator.
    std::vector<std::string> warnings() const {
        std::vector<std::string> all;
        while (const char *warning = boltline_config_warning(raw(), all.size())) {
            all.emplace_back(warning);
        }
        return all;
    }
    // Marks this host as a spare that has no journal.
    void take_over() { detail::check(boltline_config_take_over(raw())); }
};

// Controls a running engine, from any thread. A null `strategy` is the firm.
class Control : public detail::Owner<BoltlineControl, boltline_control_free> {
  public:
    // If it throws `BOLTLINE_RESULT_RUNTIME`, the halt is in force but could not be saved.
    void kill() const { detail::check(boltline_kill(raw())); }
    void resume() const { detail::check(boltline_resume(raw())); }
    Mode mode(const char *strategy = nullptr) const {
        BoltlineMode code = 0;
        detail::check(boltline_mode(raw(), strategy, &code));
        return Mode{code};
    }
    void set_mode(Mode to, const char *strategy = nullptr) const {
        detail::check(boltline_set_mode(raw(), strategy, boltline::raw(to)));
    }
    void reload(const Config &config) const { detail::check(boltline_reload(raw(), config.raw())); }

  private:
    friend class Engine;
    friend class Router;
    explicit Control(const BoltlineEngine *engine) : Owner(boltline_engine_control, engine) {}
    explicit Control(const BoltlineRouter *router) : Owner(boltline_router_control, router) {}
};

} // namespace boltline

#endif
