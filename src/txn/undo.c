#include "txn/undo.h"

#include "store/tree_write.h"

typedef struct {
    tp_engine *engine;
    tp_journal *journal;
    tp_gate_pass *pass;
    uint64_t left; /* changes to undo */
} undoing;

tp_image tp_image_before(const tp_record *change)
{
    return (tp_image){change->type != TP_RECORD_INSERT, change->before,
                      tp_mark_decode(change->mark)};
}

static tp_status strand(tp_engine *engine, tp_status status)
{
    atomic_store(&engine->has_stranded_changes, true);
    return tp_halt_raise(&engine->halt,
                         TP_FAIL(status, "a rollback could not be completed: %s", tp_last_error()));
}

static tp_status restore(tp_engine *engine, const tp_record *change)
{
    tp_tree *tree = tp_store_find_tree(&engine->store, change->tree);
    if (tree == NULL)
        return TP_FAIL(TP_CORRUPT, "the log undoes a change to a table that %s does not have",
                       engine->store.space.file.path);
    tp_image before = tp_image_before(change);
    return tp_tree_set(tree, change->key, &before);
}

static void start_at_newest_frame(tp_journal *journal)
{
    journal->place.records.size = 0;
    journal->place.next_frame = journal->txn.last_frame;
    journal->place.cancelled = journal->compensation_count;
    journal->has_place = true;
}

/* Ends with the buffer free of changes, unless enough are undone first. A checkpoint may flush the
 * buffer between any two steps, so where to go on is noted in the same visit to the gate. */
static tp_status undo_buffered(undoing *work)
{
    tp_journal *journal = work->journal;
    tp_status rc = TP_OK;
    for (bool more = true; more && rc == TP_OK;) {
        tp_gate_enter(&work->engine->gate, work->pass);
        more = work->left > 0 && tp_journal_has_change(journal);
        if (more) {
            tp_record change;
            tp_journal_peek(journal, &change);
            rc = restore(work->engine, &change);
            if (rc == TP_OK)
                tp_journal_pop(journal);
            work->left--;
        }
        if (!more && work->left > 0 && !journal->has_place)
            start_at_newest_frame(journal);
        tp_gate_leave(work->pass);
    }
    return rc;
}

static tp_status compensate(undoing *work, const tp_record *change)
{
    tp_engine *engine = work->engine;
    tp_record compensation = {
        .type = change->type == TP_RECORD_INSERT ? TP_RECORD_UNDO_REMOVE : TP_RECORD_UNDO_SET,
        .tree = change->tree,
        .key = change->key,
        .after = change->before,
    };
    tp_gate_enter(&engine->gate, work->pass);
    tp_status rc = restore(engine, change);
    if (rc == TP_OK && !tp_halt_is_set(&engine->halt)) {
        tp_status logged =
            tp_journal_add(work->journal, work->journal->place.txn_id, &compensation);
        if (logged == TP_OK)
            logged = tp_journal_flush_if_full(work->journal, &engine->log);
        if (logged != TP_OK) /* inside the gate, so no checkpoint gets the change unlogged */
            tp_halt_raise(&engine->halt, logged);
    }
    tp_gate_leave(work->pass);
    work->left--;
    return rc;
}

/* Notes where each record starts: they can only be decoded forward, and are undone backward. */
static tp_status take_next_frame(tp_undo_place *place, tp_log *log)
{
    tp_log_frame frame;
    tp_record record;
    place->reader.log = log;
    tp_status rc = tp_log_read(&place->reader, place->next_frame, &frame);
    if (rc == TP_OK)
        rc = tp_log_frame_next(&frame, &record);
    if (rc != TP_OK)
        return rc;
    if (record.previous >= frame.start)
        return tp_log_damage(log, frame.start, "a record leads forward, not back");
    place->next_frame = record.previous;
    place->txn_id = record.txn;
    while (rc == TP_OK && tp_log_frame_has_more(&frame)) {
        rc = tp_buffer_append(&place->records, &frame.records, sizeof frame.records);
        if (rc == TP_OK)
            rc = tp_log_frame_next(&frame, &record);
    }
    return rc;
}

static tp_status undo_logged(undoing *work)
{
    tp_undo_place *place = &work->journal->place;
    tp_buffer *records = &place->records;
    tp_status rc = TP_OK;
    while (rc == TP_OK && work->left > 0 && (records->size > 0 || place->next_frame != 0)) {
        if (records->size == 0) {
            rc = take_next_frame(place, &work->engine->log);
            continue;
        }
        tp_record record;
        records->size -= sizeof(tp_decoder);
        tp_record_decode(&TP_ITEMS(records, tp_decoder)[TP_ITEM_COUNT(records, tp_decoder)],
                         &record);
        if (tp_record_is_compensation(record.type))
            place->cancelled++;
        else if (tp_record_is_change(record.type) && place->cancelled > 0)
            place->cancelled--;
        else if (tp_record_is_change(record.type))
            rc = compensate(work, &record);
    }
    return rc;
}

tp_status tp_undo(tp_engine *engine, tp_journal *journal, tp_gate_pass *pass, uint64_t count)
{
    if (journal->is_stranded)
        return tp_halt_explain(&engine->halt);
    undoing work = {engine, journal, pass, count};
    tp_status rc = undo_buffered(&work);
    if (rc == TP_OK)
        rc = undo_logged(&work);
    journal->is_stranded = rc != TP_OK;
    return rc == TP_OK ? TP_OK : strand(engine, rc);
}

tp_status tp_undo_and_abort(tp_engine *engine, tp_journal *journal, tp_gate_pass *pass)
{
    tp_status rc = tp_undo(engine, journal, pass, UINT64_MAX);
    tp_gate_enter(&engine->gate, pass);
    if (rc == TP_OK && tp_journal_is_logged(journal)) {
        tp_lsn end;
        tp_status logged = tp_journal_finish(journal, &engine->log,
                                             &(tp_record){.type = TP_RECORD_ABORT}, NULL, &end);
        /* Otherwise a restart would undo it again, after later changes to the same keys. */
        if (logged != TP_OK)
            tp_halt_raise(&engine->halt, logged);
    }
    tp_journal_reset(journal);
    tp_gate_leave(pass);
    return rc;
}
