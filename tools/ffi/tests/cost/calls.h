// What a strategy in C does for each call that is counted. Each says whether it worked.

#ifndef CALLS_H
#define CALLS_H

#include "boltline.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct Strategy {
    BoltlineRouter *router;
    BoltlineEvent event;
} Strategy;

bool c_buy(Strategy *it, uint64_t id, uint64_t instrument, int64_t qty, int64_t price);
bool c_place(Strategy *it, uint64_t id, uint64_t instrument, int64_t qty, int64_t price);
bool c_place_ioc(Strategy *it, uint64_t id, uint64_t instrument, int64_t qty, int64_t price);
// Whether a refusal of this id came.
bool c_poll(Strategy *it, uint64_t id);
// Whether the book is good, and its best bid is below this price.
bool c_book(Strategy *it, uint64_t instrument, int64_t price);

#ifdef __cplusplus
}
#endif

#endif
