// What the builders of requests share.

#ifndef BOLTLINE_BUILDER_HPP
#define BOLTLINE_BUILDER_HPP

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <iterator>

#include "units.hpp"

namespace boltline {

// A session's number, from 1 in the configuration's order, or from `Router::session`.
enum class Session : BoltlineSession {};
// A `[[profile]]`, from `Router::profile`.
enum class Profile : BoltlineProfile {};

constexpr Flag operator|(Flag a, Flag b) noexcept { return static_cast<Flag>(raw(a) | raw(b)); }

namespace detail {

// A request is one C struct and nothing else, so that an array of them is an array of those structs.
template <typename Self, typename Raw> class Builder {
  public:
    const Raw &raw() const noexcept { return raw_; }

  protected:
    // It works in place, since compilers do not always remove a copy.
    template <typename Field, typename Value> Self &with(Field Raw::*field, Value value) noexcept {
        raw_.*field = static_cast<Field>(value);
        return static_cast<Self &>(*this);
    }

    Self &with_flags(Flag more) noexcept { return with(&Raw::flags, raw_.flags | boltline::raw(more)); }

    void name(InstrumentId instrument) noexcept {
        raw_.instrument = instrument.number;
        raw_.segment = boltline::raw(instrument.segment);
    }

    Raw raw_ = BOLTLINE_INIT(Raw);
};

// The first C struct of a container of requests.
template <typename Raw, typename Items> const Raw *first_of(const Items &items) noexcept {
    static_assert(sizeof *std::data(items) == sizeof(Raw));
    return std::size(items) == 0 ? nullptr : &std::data(items)->raw();
}

// C takes 0 for never, so the shortest life is 1 ms.
constexpr std::int64_t lifetime_ms(std::chrono::milliseconds lifetime) noexcept {
    return std::clamp<std::int64_t>(lifetime.count(), 1, UINT32_MAX);
}

} // namespace detail

} // namespace boltline

#endif
