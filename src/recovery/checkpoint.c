#include "recovery/checkpoint.h"

#include "base/sorted.h"
#include "store/writeback.h"
#include "txn/txn.h"

/* Flushes every journal, and lists the transactions that the log knows of and has not seen end. */
static tp_status list_open_txns(tp_engine *engine, tp_buffer *open, tp_lsn *log_start)
{
    tp_status rc = TP_OK;
    for (tp_txn *txn = tp_registry_first(&engine->txns); txn != NULL && rc == TP_OK;
         txn = tp_member_next(&txn->member)) {
        tp_journal *journal = &txn->journal;
        rc = tp_journal_flush(journal, &engine->log);
        if (rc == TP_OK && tp_journal_is_logged(journal)) {
            rc = tp_buffer_append(open, &journal->txn, sizeof journal->txn);
            *log_start = tp_min(*log_start, journal->txn.first_frame);
        }
    }
    tp_sort_by_key(open->data, TP_ITEM_COUNT(open, tp_open_txn), sizeof(tp_open_txn));
    return rc;
}

/* Step 1. The writers are paused. */
static tp_status freeze(tp_engine *engine, tp_restart_point *restart, tp_lsn *end)
{
    tp_buffer open = {0};
    tp_buffer body = {0};
    tp_lsn log_start = tp_large_log_start(&engine->large);
    tp_status rc = list_open_txns(engine, &open, &log_start);
    if (rc == TP_OK)
        rc = tp_record_append(
            &body, &(tp_record){.type = TP_RECORD_CHECKPOINT, .payload = tp_buffer_bytes(&open)});
    if (rc == TP_OK)
        rc = tp_log_append(&engine->log, tp_buffer_bytes(&body), NULL, &restart->checkpoint_lsn,
                           end);
    if (rc == TP_OK) {
        restart->log_start = tp_min(log_start, restart->checkpoint_lsn);
        restart->next_txn_id = atomic_load(&engine->timeline.next_id);
        restart->next_tree_id = atomic_load(&engine->catalog.next_tree_id);
        tp_space_freeze(&engine->store.space);
    }
    tp_buffer_free(&body);
    tp_buffer_free(&open);
    return rc;
}

/* Steps 2 to 4. */
static tp_status complete(tp_engine *engine, const tp_restart_point *restart, tp_lsn end)
{
    tp_space *space = &engine->store.space;
    tp_status rc = tp_writeback_frozen(&engine->store.pool);
    if (rc == TP_OK)
        rc = tp_space_save(space);
    if (rc == TP_OK)
        rc = tp_log_make_durable(&engine->log, end);
    if (rc == TP_OK)
        rc = tp_space_switch(space, restart);
    if (rc != TP_OK)
        tp_space_abandon(space);
    return rc;
}

tp_status tp_checkpoint_trim(tp_checkpointer *checkpointer, tp_engine *engine)
{
    tp_lsn needed = engine->store.space.root.restart.log_start;
    tp_lsn pinned = atomic_load(&checkpointer->pinned);
    return tp_log_trim(&engine->log, pinned != 0 ? tp_min(pinned, needed) : needed);
}

tp_status tp_checkpoint_take_locked(tp_checkpointer *checkpointer, tp_engine *engine,
                                    tp_reclaimer *reclaimer)
{
    tp_restart_point restart;
    tp_lsn end;
    uint64_t number = atomic_fetch_add(&checkpointer->begun, 1) + 1;
    tp_pause_writers(reclaimer, engine);
    tp_lsn durable = atomic_load(&engine->log.durable);
    tp_status rc = freeze(engine, &restart, &end);
    tp_resume_writers(reclaimer, engine);
    if (rc == TP_OK)
        rc = complete(engine, &restart, end);
    tp_counter_add(rc == TP_OK ? &checkpointer->completed : &checkpointer->failed, 1);
    if (rc != TP_OK)
        return rc;
    atomic_store(&checkpointer->end, end);
    atomic_store(&checkpointer->vouched, durable);
    atomic_store(&checkpointer->last_number, number);
    tp_space_shrink(&engine->store.space, false);
    return tp_checkpoint_trim(checkpointer, engine);
}

tp_status tp_checkpoint_take(tp_checkpointer *checkpointer, tp_engine *engine,
                             tp_reclaimer *reclaimer)
{
    tp_mutex_lock(&checkpointer->mutex);
    tp_status rc = tp_checkpoint_take_locked(checkpointer, engine, reclaimer);
    tp_mutex_unlock(&checkpointer->mutex);
    return rc;
}

/* The others wait for an event and not for the mutex, where those who are served already would
 * queue behind the next group's checkpoint. */
tp_status tp_checkpoint_force(tp_checkpointer *checkpointer, tp_engine *engine,
                              tp_reclaimer *reclaimer)
{
    uint64_t too_early = atomic_load(&checkpointer->begun);
    for (;;) {
        unsigned ticket = tp_event_ticket(&checkpointer->forced);
        if (atomic_load(&checkpointer->last_number) > too_early)
            return TP_OK;
        if (!atomic_exchange(&checkpointer->is_forcing, true))
            break;
        tp_event_wait(&checkpointer->forced, ticket, TP_NO_DEADLINE);
    }
    tp_status rc = TP_OK;
    tp_mutex_lock(&checkpointer->mutex);
    if (atomic_load(&checkpointer->last_number) <= too_early)
        rc = tp_checkpoint_take_locked(checkpointer, engine, reclaimer);
    tp_mutex_unlock(&checkpointer->mutex);
    atomic_store(&checkpointer->is_forcing, false);
    tp_event_signal(&checkpointer->forced);
    return rc;
}
