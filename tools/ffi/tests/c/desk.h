// What the scenarios share. Their standard output goes to the Rust test that runs them, which has the simulator.

#ifndef DESK_H
#define DESK_H

#include "boltline.h"

enum { ASTER = 990001, BANYAN = 990002, BOND = 990009, FUTURE = 9900001, FAR_FUTURE = 9900002, CALL = 9900003 };
enum { SPREAD = 7700001, ASTERS_PRODUCT = 101 };
// The equity session and the derivatives one, and the exchange's id of the first.
enum { EQ = 1, FO = 2, EQ_ID = 11 };

#define RUPEES(rupees) ((rupees) * BOLTLINE_RUPEE)

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
#define OK(call) CHECK((call) == BOLTLINE_RESULT_OK)
// The call gives this error, with a sentence that has this text in it.
#define FAILS(call, result, text) CHECK((call) == BOLTLINE_RESULT_##result && last_error_has(text))
#define AWAIT(kind, id) await_event(BOLTLINE_EVENT_KIND_##kind, id)

extern const char *config_path;
extern BoltlineConfig *config;
// Null unless the runtime is the rings.
extern BoltlineEngine *engine;
extern BoltlineRouter *router;
extern bool is_attached;

void fail(const char *file, int line, const char *condition);
bool last_error_has(const char *text);

// Has the simulator carry out an action, or the test `kill-engine`, and waits until it has.
void act(const char *format, ...);
// The first event of this kind and id that has not been given yet. Every event is printed as it is read.
BoltlineEvent await_event(BoltlineEventKind kind, uint64_t id);
void forget_events(void);
// Ten shares of ASTER to buy.
BoltlineOrder bid(uint64_t id, int64_t rupees);
// Places the order, and gives the exchange's id for it.
unsigned long long rest(BoltlineOrder order);

void orders(void);
void batches(void);
void legs(void);
void quotes(void);
void instruments(void);
void modes(void);
void runaway(void);
void resuming(void);
void stopping(void);
void orphaned(void);
void books(void);
void armed(void);
void no_feed(void);
void services(void);
void troubles(void);
void null_pointers(void);
void meaningless_values(void);
void other_sizes(void);

#endif
