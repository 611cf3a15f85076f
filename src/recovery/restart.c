#include "recovery/restart.h"

#include "base/sorted.h"
#include "log/replay.h"
#include "store/tree_write.h"
#include "txn/undo.h"

typedef struct {
    tp_engine *engine;
    tp_restart_report *report;
    tp_buffer open; /* of tp_open_txn, by id: the UNDO set so far */
    tp_tree *last_tree;
    tp_buffer scratch;
} replay;

static size_t open_count(const replay *state)
{
    return TP_ITEM_COUNT(&state->open, tp_open_txn);
}

/* Notes the frame of a transaction that goes on, or forgets one that has `ended`. */
static tp_status track(replay *state, uint64_t id, tp_lsn frame, bool ended)
{
    const tp_open_txn fresh = {id, frame, frame};
    size_t count = open_count(state);
    size_t index = tp_count_below(state->open.data, count, sizeof fresh, id);
    bool known = index < count && TP_ITEMS(&state->open, tp_open_txn)[index].id == id;
    if (!known && ended)
        return TP_OK;
    if (!known && tp_buffer_append(&state->open, &fresh, sizeof fresh) != TP_OK)
        return TP_NO_MEMORY;
    tp_open_txn *at = &TP_ITEMS(&state->open, tp_open_txn)[index];
    if (!known) {
        memmove(at + 1, at, (count - index) * sizeof fresh);
        *at = fresh;
    } else if (ended) {
        memmove(at, at + 1, (count - index - 1) * sizeof fresh);
        state->open.size -= sizeof fresh;
    } else {
        at->last_frame = frame;
    }
    return TP_OK;
}

/* Trees are not in the log: one that came after the checkpoint is made by its first change. */
static tp_status find_tree(replay *state, tp_tree_id id)
{
    tp_store *store = &state->engine->store;
    if (state->last_tree == NULL || state->last_tree->id != id)
        state->last_tree = tp_store_find_tree(store, id);
    return state->last_tree != NULL ? TP_OK : tp_store_create_tree(store, id, &state->last_tree);
}

/* No snapshot outlives a crash, so a delete leaves no ghost and no row gets a mark. */
static tp_status redo(replay *state, const tp_record *record)
{
    tp_image after = {.exists = record->type != TP_RECORD_DELETE &&
                                record->type != TP_RECORD_UNDO_REMOVE};
    tp_status rc = find_tree(state, record->tree);
    if (rc == TP_OK)
        rc = tp_record_after(record, &state->scratch, &after.value);
    return rc == TP_OK ? tp_tree_set(state->last_tree, record->key, &after) : rc;
}

static tp_status replay_txn_frame(replay *state, tp_log_frame *frame, uint64_t id)
{
    tp_engine *engine = state->engine;
    tp_record record = {0};
    tp_status rc = TP_OK;
    tp_atomic_raise(&engine->timeline.next_id, id + 1);
    while (rc == TP_OK && tp_log_frame_has_more(frame)) {
        rc = tp_log_frame_next(frame, &record);
        if (rc != TP_OK)
            break;
        if (tp_record_is_change(record.type) || tp_record_is_compensation(record.type))
            rc = redo(state, &record);
        else if (record.type == TP_RECORD_READY)
            rc = TP_FAIL(TP_UNSUPPORTED,
                         "%s holds a prepared transaction, which twophase " TP_VERSION
                         " cannot finish; use a newer twophase",
                         engine->log.segments.directory.path);
    }
    if (rc != TP_OK)
        return rc;
    state->report->redone += record.type == TP_RECORD_COMMIT;
    return track(state, id, frame->start,
                 record.type == TP_RECORD_COMMIT || record.type == TP_RECORD_ABORT);
}

static tp_status start_from(replay *state, const tp_log_frame *frame, const tp_record *checkpoint)
{
    if (checkpoint->type != TP_RECORD_CHECKPOINT ||
        checkpoint->payload.size % sizeof(tp_open_txn) != 0)
        return tp_log_damage(&state->engine->log, frame->start,
                             "the checkpoint record is not there");
    state->report->checkpoint_end = frame->end;
    tp_status rc = tp_buffer_set(&state->open, checkpoint->payload);
    if (rc == TP_OK)
        tp_sort_by_key(state->open.data, open_count(state), sizeof(tp_open_txn));
    return rc;
}

static tp_status replay_frame(tp_log_frame *frame, void *context)
{
    replay *state = context;
    tp_record first;
    tp_status rc = tp_log_frame_next(frame, &first);
    if (rc != TP_OK)
        return rc;
    if (frame->start == state->engine->store.space.root.restart.checkpoint_lsn)
        return start_from(state, frame, &first);
    if (first.type == TP_RECORD_BEGIN || first.type == TP_RECORD_RESUME)
        return replay_txn_frame(state, frame, first.txn);
    return TP_OK; /* a checkpoint that was never completed, or a dump */
}

/* Write locks are held to the end, so no two of these changed the same key: any order will do. */
static tp_status undo_open_txns(replay *state)
{
    tp_gate_pass pass = {0}; /* nobody can close the gate yet, so it need not be issued */
    tp_journal journal = {0};
    tp_status rc = TP_OK;
    for (size_t i = 0; i < open_count(state) && rc == TP_OK; i++) {
        journal.txn = TP_ITEMS(&state->open, tp_open_txn)[i];
        rc = tp_undo_and_abort(state->engine, &journal, &pass);
        state->report->undone++;
    }
    tp_journal_free(&journal);
    return rc;
}

tp_status tp_restart(tp_engine *engine, tp_restart_report *report)
{
    const tp_restart_point *point = &engine->store.space.root.restart;
    replay state = {.engine = engine, .report = report};
    *report = (tp_restart_report){.checkpoint_end = TP_FIRST_LSN};
    atomic_store(&engine->timeline.next_id, tp_max(point->next_txn_id, 1));
    atomic_store(&engine->catalog.next_tree_id, tp_max(point->next_tree_id, TP_CATALOG_TREE + 1));

    tp_status rc = tp_log_replay(&engine->log, point->checkpoint_lsn, replay_frame, &state);
    if (rc == TP_OK) {
        report->log_bytes = atomic_load(&engine->log.tail) - report->checkpoint_end;
        rc = undo_open_txns(&state);
    }
    if (rc == TP_OK && tp_halt_is_set(&engine->halt) && engine->halt.cause.status != TP_NO_SPACE)
        rc = tp_error_restore(&engine->halt.cause);
    atomic_store(&engine->timeline.horizon, atomic_load(&engine->timeline.next_id));
    tp_buffer_free(&state.scratch);
    tp_buffer_free(&state.open);
    return rc;
}
