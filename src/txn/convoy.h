/* convoy.h: letting queues for locks drain.
 *
 * With more threads than cores, a thread can lose its core while it holds a hot key, and the others
 * then queue for it while holding keys of their own. If each one that gets through begins again at
 * once, it joins the back of a queue, and the queues never end. So such a thread first pauses,
 * holding nothing, and those who pause come back one at a time, in order. One that syncs,
 * thinks or talks to a client, after its wait or between its transactions, is never paused. */
#ifndef TP_TXN_CONVOY_H
#define TP_TXN_CONVOY_H

#include "base/base.h"

/* All zeros is ready for use, in both. */
typedef struct {
    alignas(TP_CACHE_LINE) atomic_uint waiters;
    _Atomic uint64_t last_turn_us; /* when the last of those who pause comes back */
} tp_convoy;

typedef struct {
    uint64_t since_us; /* its last step below; 0 unless it has hurried ever since a wait */
} tp_haste;

/* These go round a sleep. A wait that ends within a spin had a holder that was running. */
void tp_convoy_join(tp_convoy *convoy);
void tp_convoy_leave(tp_convoy *convoy, tp_haste *haste);

static inline bool tp_haste_lasts(const tp_haste *haste)
{
    return TP_UNLIKELY(haste->since_us != 0);
}

/* While it lasts, the first two go round the release of the locks, which may yield the core, and
 * the third comes before the next transaction. */
void tp_haste_before_release(tp_haste *haste);
void tp_haste_after_release(tp_haste *haste);
void tp_convoy_give_way(tp_convoy *convoy, tp_haste *haste);

#endif
