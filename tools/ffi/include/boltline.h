/*
 * Boltline for C99 and C++11 or later. docs/c.md is the guide, and boltline.hpp wraps this for C++17.
 *
 * - A struct begins with its size. Make each with BOLTLINE_INIT, even one that a call fills in. Only the items of
 *   a book's lists have none.
 * - A price is in 10^-8 rupees, and a quantity in units, not lots.
 * - A pointer is null, or points to a live handle, to a struct of at least its `size` bytes, to as many of those as its
 *   count says, or to a string that ends in a zero byte. No call keeps a pointer, and none takes a freed handle.
 * - A null pointer is an error unless the call says otherwise. A `_free` function ignores one.
 * - A call that makes a handle stores null if it fails.
 * - A router is for one thread at a time. Any thread may use the other handles, until they are freed.
 * - A later release may add constants, and fields at the end of a struct.
 */

#ifndef BOLTLINE_H
#define BOLTLINE_H

/* Made by cbindgen. To renew it: BOLTLINE_WRITE_HEADER=1 cargo test -p boltline-ffi --test header */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The release of this header. `boltline_version` gives the library's.
#define BOLTLINE_VERSION "0.1.0"
#define BOLTLINE_VERSION_MAJOR 0
#define BOLTLINE_VERSION_MINOR 1
#define BOLTLINE_VERSION_PATCH 0

// One rupee and one paisa, as prices: `1066 * BOLTLINE_RUPEE + 5 * BOLTLINE_PAISA`.
#define BOLTLINE_RUPEE INT64_C(100000000)
#define BOLTLINE_PAISA INT64_C(1000000)

// A struct with its size set and all else 0: `BoltlineOrder order = BOLTLINE_INIT(BoltlineOrder);`.
#ifdef __cplusplus
extern "C++" {
template <typename T> inline T boltline_init() {
    T value = T();
    value.size = sizeof(T);
    return value;
}
}
#define BOLTLINE_INIT(T) (boltline_init<T>())
#else
#define BOLTLINE_INIT(T) ((T){.size = sizeof(T)})
#endif

// In place of a price that there is not, such as a market order's. A spread's price can be 0 or negative.
#define BOLTLINE_NO_PRICE INT64_MIN

// A configuration file that has been read and checked. What is started from it keeps a copy.
typedef struct BoltlineConfig BoltlineConfig;

// Controls a running engine, from any thread. Every change is journalled, and a mode outlives the process and the
// trading day. Its calls wait for the disk, but the sessions obey a kill before that wait begins.
typedef struct BoltlineControl BoltlineControl;

// Runs each session on a thread of its own, for any number of strategies on theirs or in other processes.
typedef struct BoltlineEngine BoltlineEngine;

// One strategy's way to every session. It works the same in every runtime, and is for one thread at a time.
typedef struct BoltlineRouter BoltlineRouter;

// A strategy's open orders and positions at one moment. Its lists give `BOLTLINE_RESULT_NONE` past the last item.
typedef struct BoltlineStatus BoltlineStatus;

// Lets any thread end a router's `boltline_wait`.
typedef struct BoltlineWaker BoltlineWaker;

// What a call returns. Errors are negative, and each leaves a sentence in `boltline_last_error`.
typedef int32_t BoltlineResult;
// Done. For a request, an event says what became of it.
#define BOLTLINE_RESULT_OK 0
// There is no event, or the index is past the last item.
#define BOLTLINE_RESULT_NONE 1
// The ring to the session is full. Nothing was sent, and no event will follow.
#define BOLTLINE_RESULT_FULL -1
// The engine has stopped, or is stopping. Nothing was sent.
#define BOLTLINE_RESULT_CLOSED -2
// A null pointer, a wrong `size`, or a value that means nothing. Nothing was done.
#define BOLTLINE_RESULT_INVALID -3
// There is no such session, profile or instrument, or the book is not watched.
#define BOLTLINE_RESULT_NOT_FOUND -4
// The configuration or an input file is wrong.
#define BOLTLINE_RESULT_CONFIG -5
// Something failed at run time, such as the disk or the lock on the state folder.
#define BOLTLINE_RESULT_RUNTIME -6
// A fault in Boltline. A router that has had one does nothing more: free it.
#define BOLTLINE_RESULT_PANIC -7

// Which way an order trades.
typedef uint8_t BoltlineSide;
#define BOLTLINE_SIDE_BUY 1
#define BOLTLINE_SIDE_SELL 2

// One of BSE's markets. In a request, 0 will do unless two segments share the instrument's number.
typedef uint8_t BoltlineSegment;
#define BOLTLINE_SEGMENT_EQUITY 1
#define BOLTLINE_SEGMENT_EQUITY_DERIVATIVES 2
#define BOLTLINE_SEGMENT_CURRENCY 3
#define BOLTLINE_SEGMENT_COMMODITY 4

// An order's type, with the fields that it takes. The others must be 0.
// 0 is a limit order, and in a replace keeps the order's type.
typedef uint8_t BoltlineOrderType;
// `price`.
#define BOLTLINE_ORDER_TYPE_LIMIT 1
// `protection_bps`.
#define BOLTLINE_ORDER_TYPE_MARKET 2
// `trigger` and `price`.
#define BOLTLINE_ORDER_TYPE_STOP_LIMIT 3
// `trigger` and `protection_bps`.
#define BOLTLINE_ORDER_TYPE_STOP_MARKET 4
// `price` and `trigger`.
#define BOLTLINE_ORDER_TYPE_OCO 5
// `price`.
#define BOLTLINE_ORDER_TYPE_BLOCK_DEAL 6

// How long an order lives. 0 is `DAY`, and in a replace keeps the order's.
typedef uint8_t BoltlineTimeInForce;
#define BOLTLINE_TIME_IN_FORCE_DAY 1
#define BOLTLINE_TIME_IN_FORCE_SESSION 2
#define BOLTLINE_TIME_IN_FORCE_IOC 3

// The yes-or-no options of a request, joined with `|`. Each struct takes only its own.
typedef uint16_t BoltlineFlag;
// An order outlives the session. It is then standard.
#define BOLTLINE_FLAG_PERSISTENT (1 << 0)
// The exchange keeps an order's whole history. It needs an LF session.
#define BOLTLINE_FLAG_STANDARD (1 << 1)
// An order is cancelled if it would trade on entry.
#define BOLTLINE_FLAG_BOOK_OR_CANCEL (1 << 2)
// An order is marked as a rollover.
#define BOLTLINE_FLAG_ROLLOVER (1 << 3)
// A replace may later make an order a market order.
#define BOLTLINE_FLAG_CONVERTIBLE (1 << 4)
// If a replace fails, the order is cancelled.
#define BOLTLINE_FLAG_OR_CANCEL (1 << 5)
// A replace changes `max_show`, even to 0.
#define BOLTLINE_FLAG_SET_MAX_SHOW (1 << 6)
// A multi-leg order trades the whole of every leg, or nothing.
#define BOLTLINE_FLAG_ALL_OR_NONE (1 << 7)
// A quote leaves the bid as it is.
#define BOLTLINE_FLAG_KEEP_BID (1 << 8)
// A quote leaves the offer as it is.
#define BOLTLINE_FLAG_KEEP_OFFER (1 << 9)
// A selection leaves the quotes.
#define BOLTLINE_FLAG_ORDERS_ONLY (1 << 10)
// A selection leaves the orders.
#define BOLTLINE_FLAG_QUOTES_ONLY (1 << 11)
// A mass cancellation reaches all the business unit's sessions.
#define BOLTLINE_FLAG_ALL_SESSIONS (1 << 12)
// A mass cancellation is of a product's quotes, in place of its orders.
#define BOLTLINE_FLAG_QUOTES (1 << 13)
// A watch also gives a `MARKET_TRADE` event at the first sign of each trade.
#define BOLTLINE_FLAG_TRADES (1 << 14)

// Which order gives way in a self-trade.
typedef uint8_t BoltlineSelfTrade;
#define BOLTLINE_SELF_TRADE_CANCEL_INCOMING 0
#define BOLTLINE_SELF_TRADE_CANCEL_RESTING 1

// Securities lending and borrowing: a buy can be a recall, and a sell an early return. 0 is neither.
typedef uint8_t BoltlineLending;
#define BOLTLINE_LENDING_RECALL 1
#define BOLTLINE_LENDING_EARLY_RETURN 2

// A `[[profile]]`, from this router's `boltline_profile`. 0 is `[account]`.
typedef uint8_t BoltlineProfile;

// A session, counting from 1 in the configuration's order. For an order, 0 lets the router choose. Where a session
// must be named, 0 is the only one, if there is only one.
typedef uint8_t BoltlineSession;

// A new order. With only `id`, `instrument`, `side`, `qty` and `price`, it is a lean, non-persistent day limit order.
typedef struct BoltlineOrder {
    uint32_t size;
    BoltlineSide side;
    BoltlineSegment segment;
    BoltlineOrderType type;
    BoltlineTimeInForce tif;
    // A positive number that the strategy picks, and can use once a trading day.
    uint64_t id;
    uint64_t instrument;
    int64_t qty;
    int64_t price;
    int64_t trigger;
    // How much the market data shows. 0 is all of it.
    int64_t max_show;
    // How far past its first trade a market order may go, in hundredths of a per cent.
    uint16_t protection_bps;
    // `PERSISTENT`, `STANDARD`, `BOOK_OR_CANCEL`, `ROLLOVER` and `CONVERTIBLE`.
    BoltlineFlag flags;
    BoltlineSelfTrade self_trade;
    BoltlineLending lending;
    BoltlineProfile profile;
    BoltlineSession session;
} BoltlineOrder;

// What sets an armed order off, with the fields that it takes. The others must be 0.
//
// A price trigger needs a `[[feed]]`. It holds only while the book is good and in continuous trading, and it fires at
// once if the price is there already. An empty side has no best price.
typedef uint8_t BoltlineTriggerKind;
// A fill of the strategy's order `id`, from now on. That order need not have been placed yet.
#define BOLTLINE_TRIGGER_KIND_FILL_OF 1
// A fill of the strategy's quote, from now on: `instrument`, `segment`, `side`.
#define BOLTLINE_TRIGGER_KIND_QUOTE_FILL 2
// This and the next three compare a best price with `level`: `instrument`, `segment`, `level`.
#define BOLTLINE_TRIGGER_KIND_BID_AT_OR_ABOVE 3
#define BOLTLINE_TRIGGER_KIND_BID_AT_OR_BELOW 4
#define BOLTLINE_TRIGGER_KIND_OFFER_AT_OR_ABOVE 5
#define BOLTLINE_TRIGGER_KIND_OFFER_AT_OR_BELOW 6

// When an armed order goes out, and for how much.
typedef struct BoltlineTrigger {
    uint32_t size;
    BoltlineTriggerKind kind;
    BoltlineSide side;
    BoltlineSegment segment;
    uint8_t reserved[5];
    // The order is disarmed after this long. 0 is never.
    uint32_t expires_in_ms;
    uint64_t id;
    uint64_t instrument;
    int64_t level;
    // On a fill, sends `ratio_qty` for each `ratio_filled`, rounded down to whole lots and at most the order's own
    // quantity. Fills add up until that makes a lot. If both are 0, all of the order goes at the first trigger.
    uint32_t ratio_qty;
    uint32_t ratio_filled;
} BoltlineTrigger;

// A change to an open order. With `type` 0 the order keeps its type: set at least one of `price`, `trigger` and
// `protection_bps`, and those left at 0 stay as they are.
typedef struct BoltlineReplace {
    uint32_t size;
    BoltlineOrderType type;
    BoltlineTimeInForce tif;
    // `OR_CANCEL` and `SET_MAX_SHOW`.
    BoltlineFlag flags;
    uint64_t id;
    // The new total, which includes what has been filled.
    int64_t qty;
    int64_t price;
    int64_t trigger;
    // 0 keeps the order's, unless `SET_MAX_SHOW` is set.
    int64_t max_show;
    uint16_t protection_bps;
    uint8_t reserved[6];
} BoltlineReplace;

// Some of the strategy's own orders and quotes. Each field that is not 0 narrows them down.
typedef struct BoltlineSelection {
    uint32_t size;
    // `ORDERS_ONLY` or `QUOTES_ONLY`.
    BoltlineFlag flags;
    BoltlineSegment segment;
    BoltlineSession session;
    uint64_t instrument;
    int32_t product;
    uint32_t trader_id;
} BoltlineSelection;

// One leg of a multi-leg order: a limit or a market order.
typedef struct BoltlineOrderLeg {
    uint32_t size;
    BoltlineSide side;
    BoltlineSegment segment;
    BoltlineOrderType type;
    uint8_t reserved[7];
    uint16_t protection_bps;
    uint64_t instrument;
    int64_t qty;
    int64_t price;
} BoltlineOrderLeg;

// Two to 99 legs that trade together, at once and in their ratio. What does not trade is cancelled.
typedef struct BoltlineMultiLeg {
    uint32_t size;
    // `ALL_OR_NONE`.
    BoltlineFlag flags;
    BoltlineProfile profile;
    BoltlineSession session;
    // From the same numbers as those of single orders.
    uint64_t id;
    const struct BoltlineOrderLeg *legs;
    size_t leg_count;
} BoltlineMultiLeg;

// What the quantities of a mass quote mean.
typedef uint8_t BoltlineQuoteSize;
// This much is open, whatever has traded before.
#define BOLTLINE_QUOTE_SIZE_OPEN 0
// This much in all, less what the side has traded.
#define BOLTLINE_QUOTE_SIZE_TOTAL 1

// The bid and the offer for one instrument, in a mass quote. A quantity of 0 pulls that side.
typedef struct BoltlineQuote {
    uint32_t size;
    // `KEEP_BID` and `KEEP_OFFER`.
    BoltlineFlag flags;
    BoltlineSegment segment;
    uint8_t reserved[1];
    uint64_t instrument;
    int64_t bid_qty;
    int64_t bid_price;
    int64_t offer_qty;
    int64_t offer_price;
} BoltlineQuote;

// One to 100 quotes in instruments of one product. It is checked, and refused, as a whole.
typedef struct BoltlineMassQuote {
    uint32_t size;
    BoltlineQuoteSize quote_size;
    BoltlineSelfTrade self_trade;
    BoltlineProfile profile;
    BoltlineSession session;
    // From the same numbers as those of orders.
    uint64_t id;
    const struct BoltlineQuote *quotes;
    size_t quote_count;
} BoltlineMassQuote;

// The bid and the offer wanted in one instrument. The quantities are what should be open, and 0 is not wanted.
typedef struct BoltlineDeclaration {
    uint32_t size;
    // The quote is pulled after this long, unless it has been declared again. 0 is never.
    uint32_t expires_in_ms;
    uint64_t instrument;
    int64_t bid_qty;
    int64_t bid_price;
    int64_t offer_qty;
    int64_t offer_price;
    BoltlineSegment segment;
    // When the throttle is short, the time for which this quote is out of date counts `1 + priority` times.
    uint8_t priority;
    BoltlineProfile profile;
    BoltlineSession session;
    // It comes back on the quote's fills.
    uint32_t tag;
} BoltlineDeclaration;

// The exchange's own mass cancellation, of an `instrument` or a `product`. It can reach the firm's other sessions.
typedef struct BoltlineMassCancel {
    uint32_t size;
    // `QUOTES` and `ALL_SESSIONS`.
    BoltlineFlag flags;
    BoltlineSegment segment;
    // The session that sends it.
    BoltlineSession session;
    uint64_t id;
    uint64_t instrument;
    int32_t product;
    // Only this trader's, unless it is 0.
    uint32_t trader_id;
    // The exchange's id of the session that it is for. 0 is the one that sends it.
    uint32_t session_id;
    uint8_t reserved[4];
} BoltlineMassCancel;

// Which request an event is about.
typedef uint8_t BoltlineCmd;
#define BOLTLINE_CMD_NEW 1
#define BOLTLINE_CMD_REPLACE 2
#define BOLTLINE_CMD_CANCEL 3
#define BOLTLINE_CMD_MULTI_LEG 4
#define BOLTLINE_CMD_QUOTE 5
#define BOLTLINE_CMD_CANCEL_ALL 6
#define BOLTLINE_CMD_MASS_CANCEL 7
#define BOLTLINE_CMD_STATUS 8
#define BOLTLINE_CMD_SESSION_LIST 9
#define BOLTLINE_CMD_DEBT_INQUIRY 10
#define BOLTLINE_CMD_SUBSCRIBE 11
#define BOLTLINE_CMD_UNSUBSCRIBE 12
#define BOLTLINE_CMD_LISTENER_HISTORY 13
#define BOLTLINE_CMD_LOG_ON_TRADER 14
#define BOLTLINE_CMD_LOG_OUT_TRADER 15
#define BOLTLINE_CMD_CHANGE_PASSWORD 16
#define BOLTLINE_CMD_DECLARE 17
#define BOLTLINE_CMD_ARM 18

// What a session can subscribe to.
typedef uint8_t BoltlineBroadcast;
#define BOLTLINE_BROADCAST_TRADES 1
#define BOLTLINE_BROADCAST_TRADE_ENHANCEMENT 2
#define BOLTLINE_BROADCAST_NEWS 3
#define BOLTLINE_BROADCAST_LISTENER 4

// A request that is not about orders. Each takes `id` and `session`, and is answered with that `id`.
// A field that it does not take must be 0.
//
// | `cmd` | Takes | Answer |
// |---|---|---|
// | `SESSION_LIST` | | `SESSION_LIST` |
// | `DEBT_INQUIRY` | `instrument`, `segment`, `qty`, and `price` or `debt_yield` | `DEBT_QUOTE` |
// | `SUBSCRIBE`, `UNSUBSCRIBE` | `broadcast` | `DONE` |
// | `LISTENER_HISTORY` | `session_id`, `partition` | `LISTENER` events, and `DONE` |
// | `LOG_ON_TRADER`, `LOG_OUT_TRADER` | `trader_id` | `DONE` |
typedef struct BoltlineService {
    uint32_t size;
    BoltlineCmd cmd;
    BoltlineSession session;
    BoltlineBroadcast broadcast;
    BoltlineSegment segment;
    uint64_t id;
    uint64_t instrument;
    int64_t qty;
    int64_t price;
    // In 10^-8 of one per cent.
    int64_t debt_yield;
    uint32_t session_id;
    uint32_t trader_id;
    uint16_t partition;
    uint8_t reserved[6];
} BoltlineService;

// One request of a batch. Set exactly one field, which is named after the call that would send it alone.
typedef struct BoltlineRequest {
    uint32_t size;
    uint8_t reserved[4];
    const struct BoltlineOrder *place;
    const struct BoltlineReplace *replace;
    // The order's id.
    uint64_t cancel;
    const struct BoltlineSelection *cancel_all;
    const struct BoltlineMultiLeg *place_multi_leg;
    const struct BoltlineMassQuote *quote;
    const struct BoltlineDeclaration *declare;
    const struct BoltlineMassCancel *mass_cancel;
    const struct BoltlineService *request;
    // The one exception: it goes with `place`, and has that order armed as by `boltline_arm`.
    const struct BoltlineTrigger *trigger;
} BoltlineRequest;

// An instrument whose book the strategy wants to hear of.
typedef struct BoltlineWatch {
    uint32_t size;
    // How many levels of each side, up to 20. 0 is 5. Fewer are quicker to read.
    uint32_t depth;
    uint64_t instrument;
    // `TRADES`.
    BoltlineFlag flags;
    BoltlineSegment segment;
    uint8_t reserved[5];
} BoltlineWatch;

// All the orders at one price. It has no `size`, and will never grow.
typedef struct BoltlineLevel {
    int64_t price;
    // What is shown, the strategy's own included.
    int64_t qty;
    int64_t own_qty;
    uint32_t orders;
    uint8_t reserved[4];
} BoltlineLevel;

// One of the strategy's orders, or a side of its quote, where it stands in the book. It has no `size`, and will never
// grow.
typedef struct BoltlineOwnOrder {
    // That of the order or the mass quote, or 0 for a declared quote.
    uint64_t id;
    int64_t price;
    // What it shows.
    int64_t qty;
    // The shown quantity at the same price that trades before it.
    int64_t qty_ahead;
    BoltlineSide side;
    uint8_t reserved[7];
} BoltlineOwnOrder;

// The caller's arrays for a book's lists. What does not fit is left out. An array of no items may be null.
typedef struct BoltlineBookRoom {
    uint32_t size;
    uint8_t reserved[4];
    // Each has `max_levels` items, and gets the best level first.
    struct BoltlineLevel *bids;
    struct BoltlineLevel *offers;
    size_t max_levels;
    // It gets the bids, best first, and then the offers. A book lists at most 8, and 2 more for each level of depth.
    struct BoltlineOwnOrder *own_orders;
    size_t max_own_orders;
} BoltlineBookRoom;

// What an instrument's market is doing, as the exchange numbers it. It may send other numbers. 0 is not known yet.
typedef uint8_t BoltlinePhase;
// No orders are taken.
#define BOLTLINE_PHASE_CLOSED 200
// Orders can only be cancelled.
#define BOLTLINE_PHASE_RESTRICTED 201
// Orders are taken, and none is matched.
#define BOLTLINE_PHASE_BOOK 202
// Orders are matched as they come.
#define BOLTLINE_PHASE_CONTINUOUS 203
// The pre-open. An auction's book can be crossed, and during its freeze no orders are taken.
#define BOLTLINE_PHASE_OPENING_AUCTION 204
#define BOLTLINE_PHASE_OPENING_AUCTION_FREEZE 205
// A periodic call auction.
#define BOLTLINE_PHASE_INTRADAY_AUCTION 206
#define BOLTLINE_PHASE_INTRADAY_AUCTION_FREEZE 207
// The auction that ends a halt.
#define BOLTLINE_PHASE_CIRCUIT_BREAKER_AUCTION 208
#define BOLTLINE_PHASE_CIRCUIT_BREAKER_AUCTION_FREEZE 209
#define BOLTLINE_PHASE_CLOSING_AUCTION 210
#define BOLTLINE_PHASE_CLOSING_AUCTION_FREEZE 211

// An instrument's book at the end of a matching event. A price that there is not is `BOLTLINE_NO_PRICE`, and its
// quantity is then 0.
typedef struct BoltlineBook {
    uint32_t size;
    BoltlineSegment segment;
    BoltlinePhase phase;
    // The book may be wrong: a message is missing, the feed is silent, or no snapshot has come yet.
    bool stale;
    // The exchange has halted the product, or suspended the instrument.
    bool halted;
    uint64_t instrument;
    // The best prices, and the quantities there, if the strategy's own orders are left out.
    int64_t bid_without_own;
    int64_t bid_qty_without_own;
    int64_t offer_without_own;
    int64_t offer_qty_without_own;
    int64_t last_price;
    int64_t last_qty;
    // The circuit band.
    int64_t band_low;
    int64_t band_high;
    // Limit price protection. A sale below the range or a purchase above it is rejected.
    int64_t protection_low;
    int64_t protection_high;
    // Today's closing price, once there is one.
    int64_t close;
    int64_t previous_close;
    // Where the auction would clear now, and what would trade.
    int64_t auction_price;
    int64_t auction_qty;
    // The best prices as the exchange states them, in an auction that is not crossed or while it shows no orders.
    int64_t stated_bid;
    int64_t stated_offer;
    // When the exchange sent the last message about the instrument, since the Unix epoch.
    uint64_t exchange_time_ns;
    // How many items were written to each array of the `BoltlineBookRoom`.
    uint32_t bid_count;
    uint32_t offer_count;
    uint32_t own_order_count;
    uint8_t reserved[4];
} BoltlineBook;

// What the firm, or one strategy, may do. Cancels work in every mode.
typedef uint8_t BoltlineMode;
#define BOLTLINE_MODE_ACTIVE 0
#define BOLTLINE_MODE_REDUCE_ONLY 1
#define BOLTLINE_MODE_HALTED 2

// The right that an option gives. 0 is not an option.
typedef uint8_t BoltlineOptionType;
#define BOLTLINE_OPTION_TYPE_CALL 1
#define BOLTLINE_OPTION_TYPE_PUT 2

// Something that can be traded, and the exchange's terms for it. A price that is not known is `BOLTLINE_NO_PRICE`.
typedef struct BoltlineInstrument {
    uint32_t size;
    int32_t product;
    uint64_t id;
    // Every price is a multiple of this.
    int64_t tick;
    // Every quantity is a multiple of this.
    int64_t lot;
    // The largest quantity in one order. 0 if the exchange sets none.
    int64_t max_qty;
    int64_t band_low;
    int64_t band_high;
    // The previous close, or a contract's base price.
    int64_t close;
    int64_t strike;
    // A contract's last trading day, as YYYYMMDD, or else 0.
    uint32_t expiry;
    uint16_t partition;
    BoltlineSegment segment;
    BoltlineOptionType option_type;
    // 0 unless it is a complex instrument.
    uint8_t leg_count;
    bool tradable;
    char symbol[103];
    char underlying[103];
    // A value in rupees is a quantity times a price times this fraction. Both parts are 0 if it is not known, and the
    // instrument is then not tradable.
    uint32_t multiplier_numerator;
    uint32_t multiplier_denominator;
} BoltlineInstrument;

// One simple instrument's part in a complex one.
typedef struct BoltlineLeg {
    uint32_t size;
    // Units of the leg for each unit of the complex instrument.
    uint32_t ratio;
    // It is in the complex instrument's segment.
    uint64_t instrument;
    // The leg's side when the complex instrument is bought.
    BoltlineSide side;
    uint8_t reserved[7];
} BoltlineLeg;

// The kinds of event, each with the fields that it sets. Ignore a kind that you do not know.
//
// "An execution" is `instrument`, `segment`, `side`, `qty` and `price`. "A refusal" is `reason`, `scope`, `unit`,
// `limit`, `would_be` and text. Text comes from `boltline_event_text`. From `TRADE` to `DEBT_QUOTE`, `segment` is 0
// and `boltline_event_json` has more keys.
typedef uint8_t BoltlineEventKind;
// Logged on, and everything missed has been reported.
#define BOLTLINE_EVENT_KIND_READY 1
// Not connected: `down_reason`, `retrying`, text. Unless it is retrying, a person must act.
#define BOLTLINE_EVENT_KIND_DOWN 2
// Stopped here, and the id is not used up: `id`, `cmd`, a refusal.
#define BOLTLINE_EVENT_KIND_REFUSED 3
// The gateway has the order, and the answer is still to come: `id`.
#define BOLTLINE_EVENT_KIND_RECEIVED 4
// The exchange has the order: `id`, `order_id`, `provisional`.
#define BOLTLINE_EVENT_KIND_ACCEPTED 5
// A provisional order or replace is final: `id`.
#define BOLTLINE_EVENT_KIND_CONFIRMED 6
// The order's new terms: `id`, `qty`, `price`.
#define BOLTLINE_EVENT_KIND_REPLACED 7
// The market has reached the order's trigger: `id`.
#define BOLTLINE_EVENT_KIND_TRIGGERED 8
// The order traded: `id`, an execution, `leaves`.
#define BOLTLINE_EVENT_KIND_FILL 9
// One leg of a fill in a complex instrument. The legs move the positions: `id`, an execution.
#define BOLTLINE_EVENT_KIND_LEG_FILL 10
// The exchange will cancel the order when it can: `id`.
#define BOLTLINE_EVENT_KIND_CANCEL_PENDING 11
// The rest of the order is gone: `id`, `cancel_reason`, `code`.
#define BOLTLINE_EVENT_KIND_CANCELLED 12
// An execution came late, or with a negative `qty` was taken back: `id`, an execution, `cause`.
#define BOLTLINE_EVENT_KIND_CORRECTION 13
// The exchange said no: `id`, `cmd`, `code`, text.
#define BOLTLINE_EVENT_KIND_REJECTED 14
// The exchange does not know what became of a request, and the engine finds out: `id`.
#define BOLTLINE_EVENT_KIND_UNKNOWN 15
// The binding notification of a fill: `id`, an execution, `trade_id`.
#define BOLTLINE_EVENT_KIND_TRADE_CONFIRMED 16
// An execution of no known order. It counts in the firm's position.
#define BOLTLINE_EVENT_KIND_FOREIGN_FILL 17
// The mass quote is in the book, but for those rejected: `id`.
#define BOLTLINE_EVENT_KIND_QUOTE_ACCEPTED 18
// One quote was not taken: `id`, `instrument`, `code`.
#define BOLTLINE_EVENT_KIND_QUOTE_REJECTED 19
// One side of a quote traded: `id`, an execution, `leaves`.
#define BOLTLINE_EVENT_KIND_QUOTE_FILL 20
// One side of a quote has left the book: `id`, `instrument`, `side`, `cancel_reason`, `code`.
#define BOLTLINE_EVENT_KIND_QUOTE_CANCELLED 21
// A declared quote was stopped here, and what was live is pulled: `instrument`, a refusal.
#define BOLTLINE_EVENT_KIND_QUOTE_REFUSED 22
// The group's quotes are out until `boltline_rearm`: `instrument`, a refusal.
#define BOLTLINE_EVENT_KIND_FILL_PROTECTION 23
// A mass cancellation or a service was carried out: `id`, `cmd`.
#define BOLTLINE_EVENT_KIND_DONE 24
// What the strategy may do has changed: `mode`, and a refusal if a limit halted it.
#define BOLTLINE_EVENT_KIND_MODE 25
// The order went out, but a limit is near: `id`, a refusal.
#define BOLTLINE_EVENT_KIND_WARNING 26
// A person should look: `alarm`, `id`, `instrument`, `number`.
#define BOLTLINE_EVENT_KIND_ALARM 27
// A partition has closed, or has been recovered: `partition`, `open`.
#define BOLTLINE_EVENT_KIND_PARTITION 28
// The exchange has changed the throttle: `limit`, `window_ms`.
#define BOLTLINE_EVENT_KIND_THROTTLE 29
// A password expires within three days: `trader_id`, `days_left`, `expired`.
#define BOLTLINE_EVENT_KIND_PASSWORD_EXPIRY 30
// The configured new password is in force: `trader_id`.
#define BOLTLINE_EVENT_KIND_PASSWORD_CHANGED 31
// The exchange has ended the session: text.
#define BOLTLINE_EVENT_KIND_FORCED_LOGOUT 32
// A trade of the business unit: an execution, `product`, `order_id`, `trade_id`, `trader_id`.
#define BOLTLINE_EVENT_KIND_TRADE 33
// A custodian's answer to a trade: an execution, `order_id`, `trade_id`.
#define BOLTLINE_EVENT_KIND_TRADE_ENHANCEMENT 34
// An event of a standard order of the business unit: an execution, `leaves`, `order_id`, `partition`, `product`,
// `trader_id`.
#define BOLTLINE_EVENT_KIND_LISTENER 35
// A message from market supervision: text.
#define BOLTLINE_EVENT_KIND_NEWS 36
// A partition's services have come or gone: `partition`.
#define BOLTLINE_EVENT_KIND_SERVICE_AVAILABILITY 37
// Risk-reduction mode or a suspension has begun or ended: `product`.
#define BOLTLINE_EVENT_KIND_RISK_NOTIFICATION 38
// Collateral or a position limit is running out: `product`, text.
#define BOLTLINE_EVENT_KIND_COLLATERAL_ALERT 39
// A partition has started, been reset or ended its day: `partition`, `product`.
#define BOLTLINE_EVENT_KIND_TRADING_SESSION 40
// A product or an instrument has halted or closed: `product`, `instrument`.
#define BOLTLINE_EVENT_KIND_MASS_CANCELLATION 41
// The gateway could not deliver a message, and the engine fetches it again: text.
#define BOLTLINE_EVENT_KIND_GAP_FILL 42
// The business unit's sessions are in the JSON: `id`.
#define BOLTLINE_EVENT_KIND_SESSION_LIST 43
// The answer to a debt inquiry: `id`, `instrument`, `qty`, `price`.
#define BOLTLINE_EVENT_KIND_DEBT_QUOTE 44
// The order is armed. It ends with `FIRED` or `DISARMED`, or with the engine's process: `id`.
#define BOLTLINE_EVENT_KIND_ARMED 45
// The trigger has come, and the order was entered. Its other events follow, as for any order: `id`, `qty`.
#define BOLTLINE_EVENT_KIND_FIRED 46
// An armed order will not be sent, and its id is free again: `id`, `disarm_reason`.
#define BOLTLINE_EVENT_KIND_DISARMED 47
// A watched book has changed, and `boltline_book` has the latest: `instrument`, `segment`.
// Like `MARKET_TRADE`, it is not journalled, and has the `seq` of the last event before it.
#define BOLTLINE_EVENT_KIND_BOOK 48
// The first sign of a trade in a watched book: an execution, `exchange_time_ns`. `side` is the aggressor's, or 0 if
// there was none, and `price` is its worst. A strategy that is more than 1,024 trades behind misses the oldest.
#define BOLTLINE_EVENT_KIND_MARKET_TRADE 49

// Why a request was refused. A limit's reason is named after its key in the `[risk]` table.
typedef uint8_t BoltlineReason;
#define BOLTLINE_REASON_NOT_READY 1
#define BOLTLINE_REASON_HALTED 2
#define BOLTLINE_REASON_DUPLICATE_ID 3
#define BOLTLINE_REASON_UNKNOWN_ORDER 4
#define BOLTLINE_REASON_UNKNOWN_INSTRUMENT 5
#define BOLTLINE_REASON_NOT_TRADABLE 6
#define BOLTLINE_REASON_QTY 7
#define BOLTLINE_REASON_TICK 8
#define BOLTLINE_REASON_PRICE_BAND 9
#define BOLTLINE_REASON_MAX_ORDER_QTY 10
#define BOLTLINE_REASON_MAX_ORDER_VALUE 11
#define BOLTLINE_REASON_MAX_OPEN_VALUE 12
#define BOLTLINE_REASON_MAX_POSITION 13
#define BOLTLINE_REASON_THROTTLE 14
#define BOLTLINE_REASON_CAPACITY 15
#define BOLTLINE_REASON_UNSUPPORTED 16
#define BOLTLINE_REASON_MAX_OPEN_ORDERS 17
#define BOLTLINE_REASON_MAX_TURNOVER 18
#define BOLTLINE_REASON_MAX_LOSS 19
#define BOLTLINE_REASON_MAX_MESSAGES 20
#define BOLTLINE_REASON_MAX_ORDER_TO_TRADE 21
#define BOLTLINE_REASON_MAX_REJECTS 22
#define BOLTLINE_REASON_MAX_IDENTICAL_ORDERS 23
#define BOLTLINE_REASON_MAX_EXECUTIONS 24
#define BOLTLINE_REASON_MAX_UNFILLED_IOCS 25
#define BOLTLINE_REASON_REDUCE_ONLY 26
#define BOLTLINE_REASON_RESTRICTED 27
#define BOLTLINE_REASON_SELF_CROSS 28
#define BOLTLINE_REASON_COLLAR 29
#define BOLTLINE_REASON_NO_PRICE 30
#define BOLTLINE_REASON_MARKET_ORDER 31
#define BOLTLINE_REASON_PARTITION_DOWN 32
#define BOLTLINE_REASON_SUSPENDED 33
#define BOLTLINE_REASON_RISK_REDUCTION 34
#define BOLTLINE_REASON_BACKLOG 35
#define BOLTLINE_REASON_JOURNAL 36
#define BOLTLINE_REASON_UNKNOWN_SESSION 37
#define BOLTLINE_REASON_MAX_SHORT_LOTS 38
#define BOLTLINE_REASON_MAX_NOTIONAL 39
#define BOLTLINE_REASON_MAX_NET_DELTA 40
#define BOLTLINE_REASON_MAX_GROSS_DELTA 41
#define BOLTLINE_REASON_MAX_MARKED_LOSS 42
#define BOLTLINE_REASON_PROTECT_LOTS 43
#define BOLTLINE_REASON_PROTECT_DELTA 44
#define BOLTLINE_REASON_PROTECT_FILLS 45
#define BOLTLINE_REASON_RECORD_IN_DOUBT 46
#define BOLTLINE_REASON_STALE_PRICE 47
#define BOLTLINE_REASON_MARKET_PHASE 48

// Whose limit it was.
typedef uint8_t BoltlineScope;
#define BOLTLINE_SCOPE_FIRM 1
#define BOLTLINE_SCOPE_STRATEGY 2
#define BOLTLINE_SCOPE_CLIENT 3
#define BOLTLINE_SCOPE_INSTRUMENT 4
#define BOLTLINE_SCOPE_UNDERLYING 5
#define BOLTLINE_SCOPE_EXPIRY 6

// What an event's `limit` and `would_be` count.
typedef uint8_t BoltlineUnit;
// Units of an instrument.
#define BOLTLINE_UNIT_QTY 1
// 10^-8 rupees.
#define BOLTLINE_UNIT_PRICE 2
// Paise.
#define BOLTLINE_UNIT_AMOUNT 3
// Orders, messages, events or lots, or a ratio.
#define BOLTLINE_UNIT_COUNT 4
// 10^-8 units of an underlying.
#define BOLTLINE_UNIT_DELTA 5

// Why the rest of an order, or one side of a quote, is gone.
typedef uint8_t BoltlineCancelReason;
#define BOLTLINE_CANCEL_REASON_REQUESTED 1
#define BOLTLINE_CANCEL_REASON_IOC 2
#define BOLTLINE_CANCEL_REASON_REPLACED 3
#define BOLTLINE_CANCEL_REASON_BOOK_OR_CANCEL 4
#define BOLTLINE_CANCEL_REASON_SELF_TRADE 5
#define BOLTLINE_CANCEL_REASON_EXCHANGE 6
#define BOLTLINE_CANCEL_REASON_MASS_CANCELLATION 7
#define BOLTLINE_CANCEL_REASON_DISCONNECTED 8
#define BOLTLINE_CANCEL_REASON_MARKET_RESET 9
#define BOLTLINE_CANCEL_REASON_NOT_FOUND 10

// Why a session is down.
typedef uint8_t BoltlineDownReason;
#define BOLTLINE_DOWN_REASON_UNREACHABLE 1
#define BOLTLINE_DOWN_REASON_TIMED_OUT 2
#define BOLTLINE_DOWN_REASON_CLOSED 3
#define BOLTLINE_DOWN_REASON_SILENT 4
#define BOLTLINE_DOWN_REASON_PROTOCOL 5
#define BOLTLINE_DOWN_REASON_REJECTED 6
#define BOLTLINE_DOWN_REASON_PASSWORD_REFUSED 7
#define BOLTLINE_DOWN_REASON_PASSWORD_UNREADABLE 8
#define BOLTLINE_DOWN_REASON_CERTIFICATE 9
#define BOLTLINE_DOWN_REASON_ENVIRONMENT 10
#define BOLTLINE_DOWN_REASON_FORCED_LOGOUT 11
#define BOLTLINE_DOWN_REASON_KILL_UNCONFIRMED 12
#define BOLTLINE_DOWN_REASON_DAY_ENDED 13
#define BOLTLINE_DOWN_REASON_LOGGED_OUT 14

// Why a position moved after the fact.
typedef uint8_t BoltlineCorrectionCause;
#define BOLTLINE_CORRECTION_CAUSE_LATE 1
#define BOLTLINE_CORRECTION_CAUSE_VOIDED 2
#define BOLTLINE_CORRECTION_CAUSE_TRADE_CANCELLED 3
#define BOLTLINE_CORRECTION_CAUSE_TRADE_DIFFERS 4

// Something that a person should look at.
typedef uint8_t BoltlineAlarm;
#define BOLTLINE_ALARM_ORDER_UNKNOWN 1
#define BOLTLINE_ALARM_FILL_UNCONFIRMED 2
#define BOLTLINE_ALARM_STRAY_ORDER 3
#define BOLTLINE_ALARM_MAY_REST 4
#define BOLTLINE_ALARM_JOURNAL_BEHIND 5
#define BOLTLINE_ALARM_JOURNAL_FAILED 6
#define BOLTLINE_ALARM_JOURNAL_BROKEN 7
#define BOLTLINE_ALARM_JOURNAL_RESTORED 8
#define BOLTLINE_ALARM_JOURNAL_TAIL_LOST 9
#define BOLTLINE_ALARM_JOURNAL_TORN 10
#define BOLTLINE_ALARM_EVENTS_LOST 11
#define BOLTLINE_ALARM_THROTTLE_REJECTED 12
#define BOLTLINE_ALARM_LEASE_LAPSED 13
#define BOLTLINE_ALARM_TABLE_FULL 14
#define BOLTLINE_ALARM_TRADE_DIFFERS 15
#define BOLTLINE_ALARM_EXECUTION_DIFFERS 16
#define BOLTLINE_ALARM_GAP_FILL 17
#define BOLTLINE_ALARM_FETCH_FAILED 18
#define BOLTLINE_ALARM_JOURNAL_MISSING 19
#define BOLTLINE_ALARM_STRATEGY_MISSING 20
#define BOLTLINE_ALARM_WRONG_DAY 21
#define BOLTLINE_ALARM_HISTORY_DIFFERS 22
#define BOLTLINE_ALARM_CLOCK_DIFFERS 23
#define BOLTLINE_ALARM_CLOCK_STEPPED 24
#define BOLTLINE_ALARM_CAPACITY_LOW 25

// Why an armed order will not be sent.
typedef uint8_t BoltlineDisarmReason;
#define BOLTLINE_DISARM_REASON_REQUESTED 1
#define BOLTLINE_DISARM_REASON_EXPIRED 2
// Its session went down, or its trigger is a fill and some session may have missed one.
#define BOLTLINE_DISARM_REASON_OUTAGE 3
// Its strategy or its client was halted, or its strategy went away or let its lease lapse.
#define BOLTLINE_DISARM_REASON_HALTED 4
// The order whose fill it waited for has ended.
#define BOLTLINE_DISARM_REASON_TRIGGER_ENDED 5

// Something that happened. `BoltlineEventKind` says which fields each kind sets. Where it has no value, `price` is
// `BOLTLINE_NO_PRICE`, `code` is -1 and any other field is 0. It holds no pointer, so it can be copied and kept.
//
// An order that was not refused ends in exactly one way: `REJECTED` for its entry, `CANCELLED`, or a `FILL` that
// leaves nothing.
typedef struct BoltlineEvent {
    uint32_t size;
    BoltlineEventKind kind;
    BoltlineSession session;
    BoltlineSide side;
    BoltlineSegment segment;
    // The strategy's number for its request, or 0 for a declared quote.
    uint64_t id;
    uint64_t instrument;
    int64_t qty;
    int64_t price;
    // What is still open.
    int64_t leaves;
    // Its number among this strategy's events from this session. The day's first is 1.
    uint64_t seq;
    // When the session learnt of it, since the Unix epoch.
    uint64_t time_ns;
    // The exchange's OrderID.
    uint64_t order_id;
    // The exchange's reason. In `REJECTED`, 0 means that the request was lost in an outage.
    int64_t code;
    int64_t limit;
    // What the request would have made the limited figure.
    int64_t would_be;
    // What an alarm counts or names.
    uint64_t number;
    uint32_t trade_id;
    // Whose order or password it is. 0 is the session's own password.
    uint32_t trader_id;
    uint32_t window_ms;
    int32_t product;
    uint16_t partition;
    BoltlineCmd cmd;
    BoltlineReason reason;
    BoltlineScope scope;
    BoltlineUnit unit;
    BoltlineCancelReason cancel_reason;
    BoltlineDownReason down_reason;
    BoltlineCorrectionCause cause;
    BoltlineMode mode;
    BoltlineAlarm alarm;
    uint8_t days_left;
    bool provisional;
    bool retrying;
    bool open;
    bool expired;
    // The matching engine's time of a fill or a market trade, and a fill's FillExecID and FillMatchID.
    uint64_t exchange_time_ns;
    uint32_t exec_id;
    uint32_t match_id;
    // That of the declaration whose quote has filled.
    uint32_t tag;
    // Whose fill, correction, refusal or warning it is, as a string.
    char client[16];
    BoltlineDisarmReason disarm_reason;
    uint8_t reserved[3];
} BoltlineEvent;

// How `boltline_wait` waits.
typedef uint8_t BoltlineIdle;
#define BOLTLINE_IDLE_SPIN 1
#define BOLTLINE_IDLE_PARK 2

// How much of a session's throttle the strategy can use now. Another strategy may take it first.
typedef struct BoltlineThrottle {
    uint32_t size;
    // How many orders or replaces would go out. The reserve for cancels is not among them.
    uint32_t free;
    // How long until another slot frees. -1 if none is taken, or all wait for an answer.
    int64_t next_free_in_ns;
} BoltlineThrottle;

// An order, a leg or a side of a quote that is open or unanswered.
typedef struct BoltlineOpenOrder {
    uint32_t size;
    BoltlineSide side;
    BoltlineSegment segment;
    // Whether the exchange has accepted it.
    bool accepted;
    bool persistent;
    uint64_t id;
    uint64_t instrument;
    // Its total, as the exchange last confirmed it.
    int64_t qty;
    int64_t leaves;
    // `BOLTLINE_NO_PRICE` for a market order.
    int64_t price;
    // Whether it is one side of a quote.
    bool quote;
    uint8_t reserved[7];
    // Whom it is for, as a string.
    char client[16];
} BoltlineOpenOrder;

// A position that is not flat.
typedef struct BoltlinePosition {
    uint32_t size;
    BoltlineSegment segment;
    uint8_t reserved[3];
    uint64_t instrument;
    // Long is positive.
    int64_t qty;
} BoltlinePosition;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Has the engine send an order as soon as it sees the trigger, with no trip to the strategy. The order then meets the
// same checks and limits as any other, and nothing is reserved for it before.
//
// It is answered by `ARMED` or `REFUSED`, and fires once. `boltline_cancel` and `boltline_cancel_all` disarm it, and so
// do an outage and a halt. A session holds at most 4,096.
BoltlineResult boltline_arm(struct BoltlineRouter *router,
                            const struct BoltlineOrder *order,
                            const struct BoltlineTrigger *trigger);

// Arms an order for the client with this code, who needs no entry in the configuration.
BoltlineResult boltline_arm_for_client(struct BoltlineRouter *router,
                                       const struct BoltlineOrder *order,
                                       const struct BoltlineTrigger *trigger,
                                       const char *client);

// Sends up to 65,536 requests, so that each session gets its own together and writes them in one `send`.
//
// If one is invalid, none is sent. If a ring fills, those before it are. `sent` gets how many, and may be null.
BoltlineResult boltline_batch(struct BoltlineRouter *router,
                              const struct BoltlineRequest *requests,
                              size_t count,
                              size_t *sent);

// Follows an instrument's book. A `BOOK` event comes at once, and again whenever the book has changed, however many
// times that was since the last. Watching it again changes the depth and the flags.
//
// It waits for the feed and allocates, so call it before trading. It gives `BOLTLINE_RESULT_CONFIG` if no `[[feed]]`
// has the instrument, or the depth is too great.
BoltlineResult boltline_watch(struct BoltlineRouter *router, const struct BoltlineWatch *watch);

// Stops following an instrument's book.
BoltlineResult boltline_unwatch(struct BoltlineRouter *router, uint64_t instrument, BoltlineSegment segment);

// Copies the latest book of an instrument that is watched. It never waits or allocates. Look at `stale` before trusting
// it. `room` may be null, if the lists are not wanted.
BoltlineResult boltline_book(struct BoltlineRouter *router,
                             uint64_t instrument,
                             BoltlineSegment segment,
                             const struct BoltlineBookRoom *room,
                             struct BoltlineBook *out);

// Copies any book of the feeds, watched or not, to the depth of `room->max_levels`, which is at most 1,000. It waits
// for the feed and allocates, so it is not for the order path. It fails as `boltline_watch` does. `room` may be null.
BoltlineResult boltline_fetch_book(struct BoltlineRouter *router,
                                   uint64_t instrument,
                                   BoltlineSegment segment,
                                   const struct BoltlineBookRoom *room,
                                   struct BoltlineBook *out);

// Cancels an open order. No limit, halt, throttle or outage refuses it: it waits its turn.
BoltlineResult boltline_cancel(struct BoltlineRouter *router, uint64_t id);

// Cancels some or all of this strategy's orders and quotes, and nobody else's. Each gets its own event.
BoltlineResult boltline_cancel_all(struct BoltlineRouter *router, const struct BoltlineSelection *selection);

// Sends the exchange's own mass cancellation. It is answered by `DONE`, `REFUSED` or `REJECTED`.
BoltlineResult boltline_mass_cancel(struct BoltlineRouter *router, const struct BoltlineMassCancel *request);

// A new handle on an engine's controls.
BoltlineResult boltline_engine_control(const struct BoltlineEngine *engine, struct BoltlineControl **out);

// A new handle on the controls of a router's engine. It can be had even after `BOLTLINE_RESULT_PANIC`.
BoltlineResult boltline_router_control(const struct BoltlineRouter *router, struct BoltlineControl **out);

// Halts the firm: refuses new orders and replaces, and cancels every open order and quote.
// `BOLTLINE_RESULT_RUNTIME` means that the halt is in force but could not be saved, so a restart would lift it.
BoltlineResult boltline_kill(const struct BoltlineControl *control);

// Makes the firm active again. A strategy that has a mode of its own keeps it.
// A router's control lifts only what its strategy has set, and gives `BOLTLINE_RESULT_RUNTIME` if another's mode stays.
BoltlineResult boltline_resume(const struct BoltlineControl *control);

// One strategy's own mode, or the firm's if `strategy` is null. A strategy is bound by the stricter of the two.
BoltlineResult boltline_mode(const struct BoltlineControl *control, const char *strategy, BoltlineMode *out);

// Sets one strategy's own mode, or the firm's if `strategy` is null.
BoltlineResult boltline_set_mode(const struct BoltlineControl *control, const char *strategy, BoltlineMode mode);

// Takes the limits, the price bands and the list of instruments from `config`, all at once or not at all.
// It fails in an attached process.
BoltlineResult boltline_reload(const struct BoltlineControl *control, const struct BoltlineConfig *config);

// Frees the handle. The engine goes on.
void boltline_control_free(struct BoltlineControl *control);

// Reads a configuration file, the environment variables that it names, and the instrument masters.
BoltlineResult boltline_config_load(const char *path, struct BoltlineConfig **out);

// Something that is allowed but probably wrong, such as an old master file. Show each to the operator. It is null past
// the last, and lasts as long as `config`.
const char *boltline_config_warning(const struct BoltlineConfig *config, size_t index);

// Marks this host as a spare that has no journal: the engine starts halted, and rebuilds its positions from the
// exchange. No other thread may be using `config`.
BoltlineResult boltline_config_take_over(struct BoltlineConfig *config);

// Frees a configuration.
void boltline_config_free(struct BoltlineConfig *config);

// Replays today's journals and starts to connect. Each session then says `READY` or `DOWN`.
BoltlineResult boltline_engine_start(const struct BoltlineConfig *config, struct BoltlineEngine **out);

// Waits a few seconds at most for outstanding answers, logs out, and frees the engine. Its routers can still read the
// last events, and the state folder is released when they too have been freed.
void boltline_engine_free(struct BoltlineEngine *engine);

// Looks an instrument up.
BoltlineResult boltline_instrument(struct BoltlineRouter *router,
                                   uint64_t instrument,
                                   BoltlineSegment segment,
                                   struct BoltlineInstrument *out);

// Lists the instruments. It gives `BOLTLINE_RESULT_NONE` past the last.
BoltlineResult boltline_instrument_at(struct BoltlineRouter *router, size_t index, struct BoltlineInstrument *out);

// Lists a complex instrument's legs. It gives `BOLTLINE_RESULT_NONE` past the last.
BoltlineResult boltline_instrument_leg(struct BoltlineRouter *router,
                                       uint64_t instrument,
                                       BoltlineSegment segment,
                                       size_t index,
                                       struct BoltlineLeg *out);

// Sets the price round which the collar lies, and by which sales, market orders, spreads and groups are valued. It is
// shared by all strategies, and starts as the previous close. Zero or less is invalid, except for a complex instrument.
BoltlineResult boltline_set_reference_price(struct BoltlineRouter *router,
                                            uint64_t instrument,
                                            BoltlineSegment segment,
                                            int64_t price);

// Sets the delta of one unit of a future or an option, in 10^-8, for the limits by group and for fill protection.
// A call's is from 0 to 1, a put's from -1 to 0 and a future's from 0 to 2. Any other is invalid, and the earlier
// delta is then forgotten.
BoltlineResult boltline_set_delta(struct BoltlineRouter *router,
                                  uint64_t instrument,
                                  BoltlineSegment segment,
                                  int64_t delta);

// Replaces the exchange's price band, which it can move during the day. It is shared by all strategies.
BoltlineResult boltline_set_price_band(struct BoltlineRouter *router,
                                       uint64_t instrument,
                                       BoltlineSegment segment,
                                       int64_t low,
                                       int64_t high);

// Sets the reference prices of `count` instruments of one segment, and likewise their deltas. `prices` or `deltas` may
// be null. An attached strategy waits once for each thousand. If any is invalid, the others are still set.
BoltlineResult boltline_set_marks(struct BoltlineRouter *router,
                                  const uint64_t *instruments,
                                  BoltlineSegment segment,
                                  const int64_t *prices,
                                  const int64_t *deltas,
                                  size_t count);

// The session of this name in the configuration.
BoltlineResult boltline_session(struct BoltlineRouter *router, const char *name, BoltlineSession *out);

// A session's name, which lasts as long as the router. It is null if there is no such session.
const char *boltline_session_name(const struct BoltlineRouter *router, BoltlineSession session);

// The `[[profile]]` of this name. `[account]` is named "default".
BoltlineResult boltline_profile(struct BoltlineRouter *router, const char *name, BoltlineProfile *out);

// Sends a lean, non-persistent day limit order to buy. It is the cheapest way to send one.
BoltlineResult boltline_buy(struct BoltlineRouter *router,
                            uint64_t id,
                            uint64_t instrument,
                            int64_t qty,
                            int64_t price);

// The same, to sell.
BoltlineResult boltline_sell(struct BoltlineRouter *router,
                             uint64_t id,
                             uint64_t instrument,
                             int64_t qty,
                             int64_t price);

// Sends a new order of any kind. One that a check stops gives a `REFUSED` event, not an error.
BoltlineResult boltline_place(struct BoltlineRouter *router, const struct BoltlineOrder *order);

// Sends a new order for the client with this code, who needs no entry in the configuration.
BoltlineResult boltline_place_for_client(struct BoltlineRouter *router,
                                         const struct BoltlineOrder *order,
                                         const char *client);

// Rehearses an order, to warm the caches after a quiet spell. It sends nothing, uses nothing up and gives no event.
BoltlineResult boltline_warm_up(struct BoltlineRouter *router, const struct BoltlineOrder *order);

// Changes an open order, at any time. While a request for it is unanswered, the latest replace is kept.
BoltlineResult boltline_replace(struct BoltlineRouter *router, const struct BoltlineReplace *replace);

// Sends a multi-leg order. Its events are those of one order, and each `FILL` names its leg's instrument.
BoltlineResult boltline_place_multi_leg(struct BoltlineRouter *router, const struct BoltlineMultiLeg *order);

// Sends a mass quote. It is answered by `QUOTE_ACCEPTED`, or by `DONE` if it only pulls.
BoltlineResult boltline_quote(struct BoltlineRouter *router, const struct BoltlineMassQuote *quotes);

// States the quote that is wanted, in place of any earlier one. Call it as often as you like: the engine brings the
// exchange to the latest one within the throttle. Its events have `id` 0.
BoltlineResult boltline_declare(struct BoltlineRouter *router, const struct BoltlineDeclaration *declaration);

// Lets the strategy quote again in the groups of this instrument, after `FILL_PROTECTION`.
BoltlineResult boltline_rearm(struct BoltlineRouter *router, uint64_t instrument, BoltlineSegment segment);

// The next event, or `BOLTLINE_RESULT_NONE`. It never blocks. In inline mode it is also what keeps the sessions going.
BoltlineResult boltline_poll(struct BoltlineRouter *router, struct BoltlineEvent *out);

// Waits for the next event. It gives `BOLTLINE_RESULT_NONE` at the time-out, when a waker asks, or at once if
// `boltline_is_closed`.
BoltlineResult boltline_wait(struct BoltlineRouter *router, uint64_t timeout_ns, struct BoltlineEvent *out);

// The text of the router's latest event, as one printable line, such as why an order was refused. It is "" if there is
// none, and never null. It lasts until the router gives another event.
const char *boltline_event_text(struct BoltlineRouter *router);

// The whole of the router's latest event, as `boltline run` would print it. It lasts as `boltline_event_text` does.
const char *boltline_event_json(struct BoltlineRouter *router);

// Has the session's events come again from the journal, starting after number `seq`. 0 is the start of the day.
// Without this, a router goes on after the last event that was handed to the strategy.
BoltlineResult boltline_read_from_seq(struct BoltlineRouter *router, BoltlineSession session, uint64_t seq);

// Chooses how `boltline_wait` waits, in place of the configuration's `idle`.
BoltlineResult boltline_set_idle(struct BoltlineRouter *router, BoltlineIdle idle);

// A new waker, which may outlive the router.
BoltlineResult boltline_router_waker(const struct BoltlineRouter *router, struct BoltlineWaker **out);

// Ends the present wait, or else the next one.
BoltlineResult boltline_wake(const struct BoltlineWaker *waker);

// Frees a waker.
void boltline_waker_free(struct BoltlineWaker *waker);

// Why this thread's last failed call failed, as one printable line. It is never null, and the thread's next error
// overwrites it.
const char *boltline_last_error(void);

// A result's name, such as "full". It is never null, and lasts for ever.
const char *boltline_result_name(BoltlineResult result);

// The library's release, such as "0.1.0".
const char *boltline_version(void);

// The router of a configured strategy, which has one at a time. Without `[[strategy]]` tables its name is "main".
BoltlineResult boltline_engine_router(const struct BoltlineEngine *engine,
                                      const char *strategy,
                                      struct BoltlineRouter **out);

// Starts an engine whose sessions are driven by the calling thread, for the configuration's first strategy.
//
// An order is on the socket before its call returns. In exchange, the sessions live only while `boltline_poll` or
// `boltline_wait` is being called: a stall of three heartbeats loses them, and with them their non-persistent orders.
BoltlineResult boltline_router_inline(const struct BoltlineConfig *config, struct BoltlineRouter **out);

// Attaches to an engine that runs in another process, as a `[[strategy]]` that has `attach = true`. It reads the
// engine's configuration file, but no password.
//
// If this process dies, or does not poll within its `lease_ms`, only its own orders are pulled. An event counts as
// handled at the next poll, so after a crash the one that was in hand comes again.
BoltlineResult boltline_router_attach(const char *config_path, const char *strategy, struct BoltlineRouter **out);

// In inline mode, waits a few seconds at most for outstanding answers, and logs out. The last events can then be read.
// Otherwise it does nothing.
BoltlineResult boltline_router_stop(struct BoltlineRouter *router);

// Cancels the strategy's quotes and non-persistent orders, stops an inline engine, and frees the router.
void boltline_router_free(struct BoltlineRouter *router);

// Whether the engine has stopped, died or detached this strategy, and there is no event left to read. An attached
// router finds that out as it polls or waits. It is true if the call fails.
bool boltline_is_closed(struct BoltlineRouter *router);

// The time by which events are dated, in nanoseconds since the Unix epoch. It is 0 if the call fails.
uint64_t boltline_now_ns(struct BoltlineRouter *router);

// Whether the session takes orders now. It is false if the call fails.
bool boltline_is_ready(struct BoltlineRouter *router, BoltlineSession session);

// What is left of the session's throttle.
BoltlineResult boltline_throttle(struct BoltlineRouter *router, BoltlineSession session, struct BoltlineThrottle *out);

// Asks a session for one of its services.
BoltlineResult boltline_request(struct BoltlineRouter *router, const struct BoltlineService *service);

// Takes a status. It waits until each session has dealt with every earlier request, and it allocates, so it is not for
// the order path.
BoltlineResult boltline_status(struct BoltlineRouter *router, struct BoltlineStatus **out);

// The next of the events that `status` already reflects, waiting for it if need be. Once this gives
// `BOLTLINE_RESULT_NONE`, the status is exactly the sum of the events that have been read.
BoltlineResult boltline_poll_before(struct BoltlineRouter *router,
                                    const struct BoltlineStatus *status,
                                    struct BoltlineEvent *out);

// The stricter of the firm's mode and this strategy's.
BoltlineResult boltline_status_mode(const struct BoltlineStatus *status, BoltlineMode *out);

// One of this strategy's open orders and quotes, which are listed by id.
BoltlineResult boltline_status_open_order(const struct BoltlineStatus *status,
                                          size_t index,
                                          struct BoltlineOpenOrder *out);

// One of this strategy's positions, which are listed by instrument.
BoltlineResult boltline_status_strategy_position(const struct BoltlineStatus *status,
                                                 size_t index,
                                                 struct BoltlinePosition *out);

// The same for the whole engine: every strategy, and fills that match no known order.
BoltlineResult boltline_status_firm_position(const struct BoltlineStatus *status,
                                             size_t index,
                                             struct BoltlinePosition *out);

// Frees a status.
void boltline_status_free(struct BoltlineStatus *status);

// A kind's name in JSON, such as "quote_fill". Like the names below, it lasts for ever, and is "unknown" for a number
// that this release lacks.
const char *boltline_event_kind_name(BoltlineEventKind kind);

// Why a request was refused, such as "max_position".
const char *boltline_reason_name(BoltlineReason reason);

// Why an order was cancelled, such as "ioc".
const char *boltline_cancel_reason_name(BoltlineCancelReason reason);

// Why an order was disarmed, such as "expired".
const char *boltline_disarm_reason_name(BoltlineDisarmReason reason);

// Why a session is down, such as "unreachable".
const char *boltline_down_reason_name(BoltlineDownReason reason);

// Why a position was corrected, such as "late".
const char *boltline_correction_cause_name(BoltlineCorrectionCause cause);

// A request's name, such as "replace".
const char *boltline_cmd_name(BoltlineCmd cmd);

// Whose limit it was, such as "firm".
const char *boltline_scope_name(BoltlineScope scope);

// An alarm's name, such as "stray_order".
const char *boltline_alarm_name(BoltlineAlarm alarm);

// A mode's name, such as "reduce_only".
const char *boltline_mode_name(BoltlineMode mode);

// A phase's name, such as "continuous".
const char *boltline_phase_name(BoltlinePhase phase);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* BOLTLINE_H */
