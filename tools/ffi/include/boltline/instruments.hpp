// What the masters say of an instrument.

#ifndef BOLTLINE_INSTRUMENTS_HPP
#define BOLTLINE_INSTRUMENTS_HPP

#include <string_view>

#include "units.hpp"

namespace boltline {

// Something that can be traded, and the exchange's terms for it.
class Instrument {
  public:
    explicit Instrument(const BoltlineInstrument &it) noexcept : raw_(it) {}

    InstrumentId id() const noexcept { return {raw_.id, Segment{raw_.segment}}; }
    // The views last as long as this object, so give it a name first. A share has no underlying.
    std::string_view symbol() const & noexcept { return raw_.symbol; }
    std::string_view underlying() const & noexcept { return raw_.underlying; }
    void symbol() const && = delete;
    void underlying() const && = delete;
    bool is_tradable() const noexcept { return raw_.tradable; }
    bool is_complex() const noexcept { return raw_.leg_count != 0; }
    bool is_future() const noexcept { return raw_.expiry != 0 && raw_.option_type == 0 && !is_complex(); }
    Price tick() const noexcept { return Price::from_raw(raw_.tick); }
    Qty lot() const noexcept { return Qty(raw_.lot); }
    std::optional<Qty> max_qty() const noexcept {
        return raw_.max_qty == 0 ? std::nullopt : std::optional(Qty(raw_.max_qty));
    }
    std::optional<Band> band() const noexcept { return detail::band_if_any(raw_.band_low, raw_.band_high); }
    std::optional<Price> close() const noexcept { return detail::price_if_any(raw_.close); }
    std::optional<Price> strike() const noexcept { return detail::price_if_any(raw_.strike); }
    std::optional<OptionType> option_type() const noexcept {
        return raw_.option_type == 0 ? std::nullopt : std::optional(OptionType{raw_.option_type});
    }
    // As YYYYMMDD, or else 0.
    std::uint32_t expiry() const noexcept { return raw_.expiry; }
    std::int32_t product() const noexcept { return raw_.product; }
    std::uint16_t partition() const noexcept { return raw_.partition; }
    // It also has the multiplier.
    const BoltlineInstrument &raw() const noexcept { return raw_; }

  private:
    BoltlineInstrument raw_;
};

// One simple instrument's part in a complex one, when that is bought.
struct Leg {
    InstrumentId instrument;
    Side side;
    std::uint32_t ratio;
};

} // namespace boltline

#endif
