// Prices, quantities and instrument ids, as types that cannot be taken for one another.

#ifndef BOLTLINE_UNITS_HPP
#define BOLTLINE_UNITS_HPP

#include <cstdint>
#include <optional>
#include <ostream>
#include <string>

#include "codes.hpp"

namespace boltline {

namespace detail {

// The arithmetic that prices and quantities share. Like that of `std::int64_t`, it must not overflow.
template <typename T> class Number {
  public:
    constexpr std::int64_t raw() const noexcept { return raw_; }

    friend constexpr T operator+(T a, T b) noexcept { return a += b; }
    friend constexpr T operator-(T a, T b) noexcept { return a -= b; }
    friend constexpr T operator-(T a) noexcept { return T() - a; }
    friend constexpr T operator*(T a, std::int64_t times) noexcept { return a.raw_ *= times, a; }
    friend constexpr T operator*(std::int64_t times, T a) noexcept { return a * times; }
    friend constexpr T &operator+=(T &a, T b) noexcept { return a.raw_ += b.raw_, a; }
    friend constexpr T &operator-=(T &a, T b) noexcept { return a.raw_ -= b.raw_, a; }
    friend constexpr bool operator==(T a, T b) noexcept { return a.raw_ == b.raw_; }
    friend constexpr bool operator!=(T a, T b) noexcept { return a.raw_ != b.raw_; }
    friend constexpr bool operator<(T a, T b) noexcept { return a.raw_ < b.raw_; }
    friend constexpr bool operator<=(T a, T b) noexcept { return a.raw_ <= b.raw_; }
    friend constexpr bool operator>(T a, T b) noexcept { return a.raw_ > b.raw_; }
    friend constexpr bool operator>=(T a, T b) noexcept { return a.raw_ >= b.raw_; }

    // A fraction would be cut off without a word.
    template <typename F> friend std::enable_if_t<std::is_floating_point_v<F>, T> operator*(T, F) = delete;
    template <typename F> friend std::enable_if_t<std::is_floating_point_v<F>, T> operator*(F, T) = delete;

  protected:
    constexpr explicit Number(std::int64_t number) noexcept : raw_(number) {}

  private:
    std::int64_t raw_;
};

template <typename N> using IfWhole = std::enable_if_t<std::is_integral_v<N>, bool>;

} // namespace detail

// A price in 10^-8 rupees. It is made of integers only: `Price::rupees(1066) + Price::paise(5)`.
class Price : public detail::Number<Price> {
  public:
    constexpr Price() noexcept : Number(0) {}

    template <typename N, detail::IfWhole<N> = true> static constexpr Price from_raw(N number) noexcept {
        return Price(static_cast<std::int64_t>(number));
    }
    template <typename N, detail::IfWhole<N> = true> static constexpr Price rupees(N number) noexcept {
        return from_raw(number) * BOLTLINE_RUPEE;
    }
    template <typename N, detail::IfWhole<N> = true> static constexpr Price paise(N number) noexcept {
        return from_raw(number) * BOLTLINE_PAISA;
    }

  private:
    constexpr explicit Price(std::int64_t number) noexcept : Number(number) {}
};

// A quantity in units, not lots.
class Qty : public detail::Number<Qty> {
  public:
    constexpr Qty() noexcept : Number(0) {}
    template <typename N, detail::IfWhole<N> = true>
    constexpr explicit Qty(N units) noexcept : Number(static_cast<std::int64_t>(units)) {}
};

// Rupees, exactly, with at least two decimals.
inline std::string to_string(Price price) {
    constexpr auto rupee = static_cast<std::uint64_t>(BOLTLINE_RUPEE);
    const auto bits = static_cast<std::uint64_t>(price.raw());
    const std::uint64_t size = price.raw() < 0 ? 0 - bits : bits;
    std::string decimals = std::to_string(rupee + size % rupee).substr(1);
    while (decimals.size() > 2 && decimals.back() == '0') {
        decimals.pop_back();
    }
    return (price.raw() < 0 ? "-" : "") + std::to_string(size / rupee) + "." + decimals;
}

inline std::ostream &operator<<(std::ostream &out, Price price) { return out << to_string(price); }
inline std::ostream &operator<<(std::ostream &out, Qty qty) { return out << qty.raw(); }

// An instrument's number, and its segment. The number will do unless two segments share it.
struct InstrumentId {
    std::uint64_t number;
    Segment segment;

    // cppcheck-suppress noExplicitConstructor ; a number is an id
    constexpr InstrumentId(std::uint64_t bare, Segment in = {}) noexcept : number(bare), segment(in) {}

    // Whether the numbers are equal, and so are the segments if both are given.
    constexpr bool is(InstrumentId other) const noexcept {
        return number == other.number && (segment == other.segment || !raw(segment) || !raw(other.segment));
    }
};

constexpr Side opposite(Side side) noexcept { return side == Side::Buy ? Side::Sell : Side::Buy; }

// The ends of a range of prices. Both are in it.
struct Band {
    Price low, high;
};

namespace detail {

constexpr std::optional<Price> price_if_any(std::int64_t price) noexcept {
    return price == BOLTLINE_NO_PRICE ? std::nullopt : std::optional(Price::from_raw(price));
}

constexpr std::optional<Band> band_if_any(std::int64_t low, std::int64_t high) noexcept {
    return low == BOLTLINE_NO_PRICE ? std::nullopt : std::optional(Band{Price::from_raw(low), Price::from_raw(high)});
}

} // namespace detail

} // namespace boltline

#endif
