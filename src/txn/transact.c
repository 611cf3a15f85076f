/* transact.c: running a transaction until it commits.
 *
 * Why it does not starve. Queues are fair, so an attempt that waits gets its turn. A deadlock takes
 * the youngest, and a restart keeps its age, so in time it is the oldest. That leaves conflicts at
 * TP_SNAPSHOT, which go to the first updater whatever its age. After a few of those, an attempt
 * locks the tables where it lost and only then takes its snapshot: nobody can be first again. */
#include "txn/txn.h"

#define CONFLICTS_BEFORE_LOCKING 6
#define FIRST_PAUSE_US 8
#define LONGEST_PAUSE_US 8192

typedef struct {
    uint64_t age;
    uint64_t pause_limit_us;
    uint64_t random_state;
    unsigned conflicts;
    tp_table *lost_in[16];
    size_t lost_count;
    bool lost_everywhere; /* in more tables than fit above */
} history;

static void note_conflict(history *past, tp_table *table)
{
    past->conflicts++;
    for (size_t i = 0; i < past->lost_count; i++) {
        if (past->lost_in[i] == table)
            return;
    }
    if (past->lost_count < TP_COUNT_OF(past->lost_in))
        past->lost_in[past->lost_count++] = table;
    else
        past->lost_everywhere = true;
}

static tp_status lock_out_rivals(tp_txn *txn, const history *past)
{
    tp_action lock = {.kind = TP_ACTION_LOCK_WHOLE, .mode = TP_LOCK_SIX};
    tp_status rc = past->lost_everywhere ? tp_txn_await(txn, &lock, NULL) : TP_OK;
    for (size_t i = 0; i < past->lost_count && rc == TP_OK; i++) {
        lock.table = past->lost_in[i]->items;
        rc = tp_txn_await(txn, &lock, NULL);
    }
    if (rc == TP_OK)
        txn->snapshot = tp_snapshot_take(&txn->engine->timeline, txn->presence, false);
    return rc;
}

static tp_status attempt(tp_engine *engine, unsigned flags, tp_status (*body)(tp_txn *, void *),
                         void *context, history *past)
{
    tp_txn *txn;
    tp_status rc = tp_txn_begin(engine, flags, past->age, &txn);
    if (rc != TP_OK)
        return rc;
    txn->is_managed = true;
    if (past->age == 0)
        past->age = txn->id;
    if (past->conflicts >= CONFLICTS_BEFORE_LOCKING)
        rc = lock_out_rivals(txn, past);
    if (rc == TP_OK)
        rc = body(txn, context);

    if (rc == TP_OK) {
        rc = tp_txn_commit(txn);
    } else {
        tp_status undone = tp_txn_rollback(txn);
        if (undone != TP_OK)
            rc = undone;
    }
    if (tp_is_retryable(rc)) {
        tp_counter_add(&txn->counters.restarts, 1);
        past->random_state += (uintptr_t)txn + txn->id;
        if (txn->conflict_table != NULL)
            note_conflict(past, txn->conflict_table);
    }
    tp_txn_dismiss(txn);
    return rc;
}

tp_status tp_txn_transact(tp_engine *engine, unsigned flags,
                          tp_status (*body)(tp_txn *txn, void *context), void *context)
{
    history past = {.pause_limit_us = FIRST_PAUSE_US};
    for (;;) {
        tp_status rc = attempt(engine, flags, body, context, &past);
        if (!tp_is_retryable(rc))
            return rc;
        /* Random, so that two rivals do not meet again in step. */
        tp_sleep_us(1 + tp_random_next(&past.random_state) % past.pause_limit_us);
        past.pause_limit_us = tp_min(2 * past.pause_limit_us, LONGEST_PAUSE_US);
    }
}
