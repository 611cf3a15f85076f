/* checkpoint.h: making the data file catch up with the log, while work goes on.
 *
 *   1. Pause the writers between actions. Flush their journals, log CK with those that are open,
 *      and freeze the pages' state. Let the writers go on.
 *   2. Write the frozen pages and the page table to free blocks, and sync them.
 *   3. The write-ahead rule: make the log durable up to the CK. The frozen pages hold uncommitted
 *      changes, which only the log can undo.
 *   4. Switch the root record. Only now are the previous checkpoint's blocks and log free.
 * A failure before step 4 leaves the previous checkpoint in force, and a later one may succeed. */
#ifndef TP_RECOVERY_CHECKPOINT_H
#define TP_RECOVERY_CHECKPOINT_H

#include "txn/reclaim.h"

typedef struct {
    tp_mutex mutex; /* one checkpoint at a time; whoever holds it also keeps the log untrimmed */
    _Atomic tp_lsn end; /* of the last CK record */
    tp_counter completed;
    tp_counter failed;
} tp_checkpointer;

tp_status tp_checkpoint_take(tp_checkpointer *checkpointer, tp_engine *engine,
                             tp_reclaimer *reclaimer);

/* How much log a restart would replay now. */
static inline uint64_t tp_checkpoint_backlog(const tp_checkpointer *checkpointer,
                                             const tp_engine *engine)
{
    tp_lsn end = atomic_load(&checkpointer->end);
    return atomic_load(&engine->log.tail) - end;
}

#endif
