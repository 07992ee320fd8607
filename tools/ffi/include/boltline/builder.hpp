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

// A request as its C struct. An option returns a reference to the same object, so keep the end of a chain by value.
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

// A request with its own copy of a list, in room for `Most` parts. `First` and `Count` are the C struct's fields for it.
template <typename Self, typename Raw, typename Part, std::size_t Most, auto First, auto Count>
class ListBuilder : public Builder<Self, Raw> {
  public:
    ListBuilder(const ListBuilder &other) noexcept : Builder<Self, Raw>(other) { copy_parts(other); }
    ListBuilder &operator=(const ListBuilder &other) noexcept {
        if (this != &other) {
            this->raw_ = other.raw_;
            copy_parts(other);
        }
        return *this;
    }

  protected:
    // The library refuses a count of over `Most` before it reads any part.
    template <typename Parts> ListBuilder(std::uint64_t id, const Parts &parts) noexcept {
        this->raw_.id = id;
        this->raw_.*First = parts_;
        this->raw_.*Count = std::size(parts);
        std::transform(std::data(parts), std::data(parts) + kept(), parts_, [](const auto &it) { return it.raw(); });
    }

  private:
    std::size_t kept() const noexcept { return std::min(this->raw_.*Count, Most); }

    void copy_parts(const ListBuilder &other) noexcept {
        this->raw_.*First = parts_;
        std::copy_n(other.parts_, kept(), parts_);
    }

    // Only the first `kept()` are ever written or read.
    Part parts_[Most];
};

// C takes 0 for never, so the shortest life is 1 ms.
constexpr std::int64_t lifetime_ms(std::chrono::milliseconds lifetime) noexcept {
    return std::clamp<std::int64_t>(lifetime.count(), 1, UINT32_MAX);
}

} // namespace detail

} // namespace boltline

#endif
