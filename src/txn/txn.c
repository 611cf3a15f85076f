/* txn.c: a transaction's beginning, its failure and its rollback. */
#include "txn/txn.h"

#include "txn/catalog.h"
#include "txn/cursor.h"
#include "txn/undo.h"

#define KEPT_CAPACITY (64 * TP_KIB)
/* Old versions are freed in batches, which shares the cost of a survey among them. */
#define COLLECT_BYTES (8 * TP_KIB)
#define COLLECT_BYTES_PER_TXN 32

/* The object that this thread used last. Using it again keeps its memory in this core's cache. */
static _Thread_local struct {
    uint64_t engine_serial;
    tp_txn *txn;
    tp_txn *outer; /* an earlier one, which may still be open; or NULL */
} favourite;

void tp_txn_move_to(tp_txn *txn, tp_txn_state state)
{
    static const unsigned allowed[] = {
        [TP_TXN_ABORTED] = 1U << TP_TXN_ACTIVE,
        [TP_TXN_COMMITTED] = 1U << TP_TXN_ACTIVE,
        [TP_TXN_ACTIVE] = 1U << TP_TXN_PARTIALLY_COMMITTED | 1U << TP_TXN_FAILED,
        [TP_TXN_PARTIALLY_COMMITTED] =
            1U << TP_TXN_COMMITTED | 1U << TP_TXN_PREPARED | 1U << TP_TXN_FAILED,
        [TP_TXN_PREPARED] = 1U << TP_TXN_COMMITTED | 1U << TP_TXN_FAILED,
        [TP_TXN_FAILED] = 1U << TP_TXN_ABORTED | 1U << TP_TXN_ACTIVE, /* through a savepoint */
    };
    TP_ASSERT((allowed[tp_txn_state_of(txn)] & 1U << state) != 0);
    atomic_store_explicit(&txn->state, state, memory_order_relaxed);
}

static tp_status add_object(tp_engine *engine, tp_txn **added)
{
    if (atomic_load(&engine->txns.count) >= TP_MAX_TXNS) {
        *added = tp_registry_claim(&engine->txns, true);
        return *added != NULL ? TP_OK
                              : TP_FAIL(TP_TOO_BIG, "%d transactions are open, which is the limit",
                                        TP_MAX_TXNS);
    }
    tp_txn *txn = tp_alloc_lines(sizeof *txn);
    tp_party *party = txn != NULL ? tp_alloc_lines(sizeof *party) : NULL;
    tp_presence *presence = party != NULL ? tp_timeline_join(&engine->timeline) : NULL;
    if (presence == NULL) {
        free(party);
        free(txn);
        return TP_NO_MEMORY;
    }
    txn->engine = engine;
    txn->party = party;
    txn->presence = presence;
    txn->log_reader.log = &engine->log;
    tp_party_init(party, engine->scheduler);
    tp_gate_issue(&engine->gate, &txn->pass);
    tp_registry_add(&engine->txns, &txn->member);
    *added = txn;
    return TP_OK;
}

static bool is_open_on_this_thread(const tp_txn *txn)
{
    return txn != NULL && tp_txn_is_open(txn) &&
           atomic_load_explicit(&txn->begun_by, memory_order_relaxed) == &favourite;
}

static tp_status claim_object(tp_engine *engine, tp_txn **txn)
{
    *txn = favourite.txn;
    bool is_same_engine = favourite.engine_serial == engine->serial;
    if (TP_LIKELY(is_same_engine && tp_member_try_claim(&(*txn)->member)))
        return TP_OK;
    *txn = tp_registry_claim(&engine->txns, false);
    tp_status rc = *txn != NULL ? TP_OK : add_object(engine, txn);
    if (rc != TP_OK)
        return rc;
    (*txn)->haste = (tp_haste){0}; /* another thread's */
    if (!is_same_engine)
        favourite.outer = NULL;
    else if (!is_open_on_this_thread(favourite.outer))
        favourite.outer = favourite.txn;
    favourite.engine_serial = engine->serial;
    favourite.txn = *txn;
    return TP_OK;
}

/* Not inside another transaction of this thread's, whose locks the queue may be waiting for. */
static bool may_pause(const tp_txn *txn)
{
    return (txn->flags & TP_NO_WAIT) == 0 &&
           (favourite.outer == txn || !is_open_on_this_thread(favourite.outer));
}

static tp_read_rule read_rule(const tp_engine *engine, unsigned flags)
{
    const tp_protocol *protocol = engine->protocol;
    if ((flags & TP_READ_UNCOMMITTED) != 0) /* drafts are not in the trees to be seen */
        return engine->has_ledger ? TP_READS_COMMITTED : TP_READS_DIRTY;
    if ((flags & TP_READ_COMMITTED) != 0)
        return TP_READS_COMMITTED;
    if ((flags & TP_READ_ONLY) != 0 ? (protocol->traits & TP_READERS_USE_SNAPSHOTS) != 0
                                    : (flags & TP_SNAPSHOT) != 0)
        return TP_READS_SNAPSHOT;
    return (flags & TP_REPEATABLE_READ) != 0 || protocol->after_read != NULL ? TP_READS_LOCK_KEYS
                                                                             : TP_READS_LOCK_RANGES;
}

static inline tp_status open_object(tp_engine *engine, unsigned flags, tp_txn **opened)
{
    tp_status rc = claim_object(engine, opened);
    if (rc != TP_OK)
        return rc;
    tp_txn *txn = *opened;
    atomic_store_explicit(&txn->begun_by, &favourite, memory_order_relaxed);
    tp_txn_move_to(txn, TP_TXN_ACTIVE);
    txn->reads = txn->apart_reads = read_rule(engine, flags);
    if (TP_UNLIKELY((engine->protocol->traits & TP_ONLY_SERIALIZABLE) != 0)) {
        txn->reads = read_rule(engine, flags & ~TP_LEVEL_FLAGS);
        if (txn->apart_reads < TP_READS_COMMITTED || txn->reads == TP_READS_SNAPSHOT)
            txn->apart_reads = txn->reads;
    }
    txn->read_only = (flags & TP_READ_ONLY) != 0;
    txn->flags = flags;
    txn->is_pinned = false;
    txn->has_start_snapshot = false;
    txn->is_stepped = false;
    txn->is_retry = false;
    txn->may_write_reserved = false;
    txn->patience.ask = NULL;
    txn->is_managed = false;
    txn->is_released = false;
    txn->conflict_table = NULL;
    txn->id = 0;
    return TP_OK;
}

static inline void enrol(tp_txn *txn, const tp_attempts *past)
{
    uint64_t id = txn->id = tp_writer_begin(&txn->engine->timeline, txn->presence);
    tp_protocol_begin(txn->party,
                      &(tp_identity){id, id, past != NULL && past->age != 0 ? past->age : id,
                                     past != NULL ? past->work : 0, TP_NO_STAMP,
                                     (txn->flags & TP_NO_WAIT) == 0});
}

void tp_txn_enrol(tp_txn *txn)
{
    enrol(txn, NULL);
}

static inline void start(tp_txn *txn)
{
    tp_engine *engine = txn->engine;
    if (TP_UNLIKELY(engine->marks_rows))
        tp_txn_record_begin(txn);
    if (txn->reads == TP_READS_SNAPSHOT)
        txn->snapshot = tp_snapshot_take(&engine->timeline, txn->presence, txn->read_only);
}

tp_status tp_txn_begin(tp_engine *engine, unsigned flags, const tp_attempts *past, tp_txn **begun)
{
    tp_txn *txn;
    tp_status rc = open_object(engine, flags, &txn);
    if (rc != TP_OK)
        return rc;
    if (!txn->read_only || txn->reads <= TP_READS_LOCK_KEYS) {
        if (tp_haste_lasts(&txn->haste) && may_pause(txn))
            tp_convoy_give_way(&engine->convoy, &txn->haste);
        enrol(txn, past);
    }
    start(txn);
    *begun = txn;
    return TP_OK;
}

tp_status tp_txn_begin_as(tp_engine *engine, unsigned flags, tp_identity identity, tp_txn **begun)
{
    tp_txn *txn;
    tp_status rc = open_object(engine, flags, &txn);
    if (rc != TP_OK)
        return rc;
    if (identity.id != 0)
        tp_writer_resume(&engine->timeline, txn->presence, identity.id);
    else if (!txn->read_only || txn->reads <= TP_READS_LOCK_KEYS)
        identity.id = tp_writer_begin(&engine->timeline, txn->presence);
    txn->id = identity.id;
    if (txn->id != 0)
        tp_protocol_begin(txn->party, &identity);
    start(txn);
    *begun = txn;
    return TP_OK;
}

void tp_txn_stamp(tp_txn *txn, tp_lsn commit)
{
    tp_version_list_stamp(&txn->versions, commit);
    if (txn->is_large)
        tp_large_stamp(&txn->engine->large, txn->id, commit);
}

void tp_txn_retire_writes(tp_txn *txn)
{
    tp_engine *engine = txn->engine;
    tp_writer_end(txn->presence);
    if (!txn->has_written)
        return;
    txn->has_written = false;
    txn->is_large = false;
    txn->change_count = 0;
    txn->old_bytes = 0;
    tp_buffer_reset(&txn->old_value, KEPT_CAPACITY);
    tp_version_list_move(&txn->retired, &txn->versions);
    size_t batch = COLLECT_BYTES + COLLECT_BYTES_PER_TXN * atomic_load(&engine->txns.count);
    if (txn->retired.bytes >= txn->retired_bytes_left + batch &&
        tp_timeline_survey(&engine->timeline, &txn->survey) == TP_OK) {
        tp_versions_collect(&engine->versions, &txn->retired, &txn->stock, &txn->survey);
        txn->retired_bytes_left = txn->retired.bytes;
    }
}

/* Undoes its changes and gives up its locks. It leaves this thread's message alone if it can. */
static tp_status release_failed(tp_txn *txn)
{
    tp_engine *engine = txn->engine;
    tp_status rc = TP_OK;
    txn->is_released = true;
    tp_snapshot_drop(txn->presence);
    if (txn->has_written) {
        tp_saved_error cause;
        tp_error_save(&cause, TP_OK);
        bool was_halted = tp_halt_is_set(&engine->halt);
        if (tp_undo_and_abort(engine, &txn->journal, &txn->pass) == TP_OK) {
            tp_version_list_undo(&txn->versions, NULL);
            tp_txn_stamp(txn, tp_timeline_just_after_now(&engine->timeline));
            tp_catalog_undo(txn, NULL);
            rc = was_halted ? TP_OK : tp_halt_check(&engine->halt);
        } else {
            /* Its versions stay uncommitted for good, and hide its changes from snapshots. */
            txn->versions = (tp_version_list){0};
            tp_catalog_settle(txn);
            rc = tp_halt_explain(&engine->halt);
        }
        if (rc == TP_OK)
            tp_error_restore(&cause);
    }
    if (TP_UNLIKELY(engine->marks_rows))
        tp_txn_record_end(txn, false);
    if (txn->id != 0) {
        tp_protocol_end(txn->party, false);
        tp_txn_retire_writes(txn);
    }
    return rc;
}

tp_status tp_txn_fail(tp_txn *txn, tp_status status)
{
    /* One that a savepoint could have revived may yet be doomed. */
    if (tp_txn_state_of(txn) != TP_TXN_FAILED)
        tp_txn_move_to(txn, TP_TXN_FAILED);
    txn->failure = status;
    free(txn->failure_message);
    txn->failure_message = strdup(tp_last_error());
    tp_counter_add(&txn->counters.conflicts, status == TP_CONFLICT);
    tp_counter_add(&txn->counters.timeouts, status == TP_TIMEOUT);
    /* Others are waiting for a deadlock's victim, whose program may be slow to roll back. */
    bool can_revive = txn->savepoints.size > 0 && status != TP_DEADLOCK && status != TP_CONFLICT;
    if (!can_revive && release_failed(txn) != TP_OK && txn->failure_message != NULL)
        tp_error_format("%s", txn->failure_message);
    return status;
}

tp_status tp_txn_refuse(const tp_txn *txn)
{
    if (tp_txn_state_of(txn) != TP_TXN_FAILED)
        return TP_FAIL(TP_INVALID, "the transaction has already ended");
    return TP_FAIL(txn->failure, "the transaction has failed and must be rolled back. Cause: %s",
                   txn->failure_message != NULL ? txn->failure_message : tp_strerror(txn->failure));
}

void tp_txn_free_results(tp_txn *txn)
{
    if (txn->cursors != NULL)
        tp_cursor_orphan_all(txn);
    tp_arena_reset(&txn->values);
    for (size_t i = 0; i < TP_COUNT_OF(txn->rows); i++)
        tp_buffer_reset(&txn->rows[i].value, KEPT_CAPACITY);
    if (txn->log_reader.window.data != NULL || tp_file_is_open(&txn->log_reader.file))
        tp_log_reader_close(&txn->log_reader);
    tp_buffer_reset(&txn->savepoints, KEPT_CAPACITY);
    tp_buffer_reset(&txn->savepoint_names, KEPT_CAPACITY);
}

void tp_txn_close_out(tp_txn *txn, tp_txn_state outcome)
{
    tp_txn_free_results(txn);
    if (TP_UNLIKELY(txn->engine->history != NULL))
        tp_history_flush(txn->engine->history, true);
    tp_counter_add(outcome == TP_TXN_COMMITTED ? &txn->counters.commits : &txn->counters.rollbacks,
                   1);
    tp_txn_move_to(txn, outcome);
}

tp_status tp_txn_rollback(tp_txn *txn)
{
    tp_txn_enter(txn);
    if (tp_txn_state_of(txn) != TP_TXN_FAILED)
        tp_txn_move_to(txn, TP_TXN_FAILED);
    tp_status rc = txn->is_released ? TP_OK : release_failed(txn);
    tp_txn_close_out(txn, TP_TXN_ABORTED);
    return tp_txn_leave(txn, rc);
}

size_t tp_txn_count_open(tp_engine *engine)
{
    size_t count = 0;
    for (tp_txn *txn = tp_registry_first(&engine->txns); txn != NULL;
         txn = tp_member_next(&txn->member))
        count += tp_txn_is_open(txn) && tp_txn_state_of(txn) != TP_TXN_PREPARED;
    return count;
}

void tp_txn_free_all(tp_engine *engine)
{
    for (tp_txn *txn = tp_registry_first(&engine->txns); txn != NULL;
         txn = tp_member_next(&txn->member)) {
        tp_party_free(txn->party);
        free(txn->party);
        tp_arena_free(&txn->values);
        for (size_t i = 0; i < TP_COUNT_OF(txn->rows); i++)
            tp_row_free(&txn->rows[i]);
        tp_cursor_free(txn->spare_cursor);
        tp_journal_free(&txn->journal);
        tp_buffer_free(&txn->old_value);
        tp_row_free(&txn->probe);
        for (size_t i = 0; i < TP_COUNT_OF(txn->fences); i++)
            tp_buffer_free(&txn->fences[i]);
        tp_buffer_free(&txn->claims);
        tp_buffer_free(&txn->savepoints);
        tp_buffer_free(&txn->savepoint_names);
        tp_buffer_free(&txn->survey.snapshots);
        tp_version_stock_free(&txn->stock);
        free(txn->failure_message);
    }
    tp_registry_destroy(&engine->txns);
}
