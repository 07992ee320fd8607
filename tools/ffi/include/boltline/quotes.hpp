// Declared quotes and mass quotes. Options can be chained.

#ifndef BOLTLINE_QUOTES_HPP
#define BOLTLINE_QUOTES_HPP

#include "builder.hpp"

namespace boltline {

// The quote that is wanted in one instrument. A side that is not given is pulled.
class [[nodiscard]] Declaration : public detail::Builder<Declaration, BoltlineDeclaration> {
    using Raw = BoltlineDeclaration;

  public:
    explicit Declaration(InstrumentId instrument) noexcept { name(instrument); }

    Declaration &bid(Qty qty, Price price) noexcept {
        return with(&Raw::bid_qty, qty.raw()).with(&Raw::bid_price, price.raw());
    }
    Declaration &offer(Qty qty, Price price) noexcept {
        return with(&Raw::offer_qty, qty.raw()).with(&Raw::offer_price, price.raw());
    }
    Declaration &expires_in(std::chrono::milliseconds it) noexcept {
        return with(&Raw::expires_in_ms, detail::lifetime_ms(it));
    }
    Declaration &priority(std::uint8_t it) noexcept { return with(&Raw::priority, it); }
    Declaration &tag(std::uint32_t it) noexcept { return with(&Raw::tag, it); }
    Declaration &profile(Profile it) noexcept { return with(&Raw::profile, it); }
    Declaration &session(Session it) noexcept { return with(&Raw::session, it); }
};

// One instrument of a mass quote. As in Rust, a side that is not given stays as it is.
class [[nodiscard]] Quote : public detail::Builder<Quote, BoltlineQuote> {
    using Raw = BoltlineQuote;

  public:
    explicit Quote(InstrumentId instrument) noexcept {
        name(instrument);
        raw_.flags = boltline::raw(Flag::KeepBid | Flag::KeepOffer);
    }

    Quote &bid(Qty qty, Price price) noexcept {
        return without(Flag::KeepBid).with(&Raw::bid_qty, qty.raw()).with(&Raw::bid_price, price.raw());
    }
    Quote &offer(Qty qty, Price price) noexcept {
        return without(Flag::KeepOffer).with(&Raw::offer_qty, qty.raw()).with(&Raw::offer_price, price.raw());
    }
    Quote &pull_bid() noexcept { return bid({}, {}); }
    Quote &pull_offer() noexcept { return offer({}, {}); }

  private:
    Quote &without(Flag flag) noexcept { return with(&Raw::flags, raw_.flags & ~boltline::raw(flag)); }
};

// One to 100 quotes of one product. It copies an array or a vector of `Quote`, and does not allocate.
class [[nodiscard]] MassQuote
    : public detail::ListBuilder<MassQuote, BoltlineMassQuote, BoltlineQuote, 100, &BoltlineMassQuote::quotes,
                                 &BoltlineMassQuote::quote_count> {
    using Raw = BoltlineMassQuote;

  public:
    template <typename Quotes> MassQuote(std::uint64_t id, const Quotes &quotes) noexcept : ListBuilder(id, quotes) {}

    MassQuote &size(QuoteSize it) noexcept { return with(&Raw::quote_size, it); }
    MassQuote &self_trade(SelfTrade it) noexcept { return with(&Raw::self_trade, it); }
    MassQuote &profile(Profile it) noexcept { return with(&Raw::profile, it); }
    MassQuote &session(Session it) noexcept { return with(&Raw::session, it); }
};

} // namespace boltline

#endif
