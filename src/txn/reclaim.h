/* reclaim.h: freeing what no snapshot can see any more: old versions that their own transactions
 * left, the marks' hold on the log, dropped tables, and ghosts. */
#ifndef TP_TXN_RECLAIM_H
#define TP_TXN_RECLAIM_H

#include "txn/engine.h"

/* All zeros is ready for use. */
typedef struct {
    tp_mutex pass_mutex; /* one pass at a time; guards the fields below */
    /* Held while a pass changes trees. Whoever closes the gate takes it first, so a pass needs no
     * place in the gate, and writers never wait for one. */
    tp_mutex trees_mutex;
    atomic_uint trees_wanted; /* by so many threads, whom a pass lets go first */
    tp_version_list versions;
    tp_survey survey;
    tp_id_set ended; /* by a census that is waiting for older snapshots to go */
    uint64_t census; /* its number, or 0 if none is waiting */
    uint64_t next_purge_us;
    uint64_t last_next_id;
} tp_reclaimer;

/* Returns false if nothing has happened since the last pass. What it cannot do for lack of memory
 * or a readable page is left for a later one. Unless `thorough`, so are ghosts that it has looked
 * at in vain a moment ago. */
bool tp_reclaim(tp_reclaimer *reclaimer, tp_engine *engine, bool thorough);

void tp_reclaimer_free(tp_reclaimer *reclaimer);

/* Between these two calls no tree and no journal changes. One thread at a time. */
void tp_pause_writers(tp_reclaimer *reclaimer, tp_engine *engine);
void tp_resume_writers(tp_reclaimer *reclaimer, tp_engine *engine);

#endif
