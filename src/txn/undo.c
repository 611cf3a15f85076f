#include "txn/undo.h"

#include "log/reader.h"
#include "store/tree_write.h"

typedef struct {
    tp_engine *engine;
    tp_journal *journal;
    tp_gate_pass *pass;
    uint64_t left;      /* changes to undo */
    uint64_t cancelled; /* changes ahead that are compensated already */
    tp_lsn next_frame;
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
        work->cancelled = journal->compensation_count;
        work->next_frame = journal->txn.last_frame;
        tp_gate_leave(work->pass);
    }
    return rc;
}

static tp_status compensate(undoing *work, const tp_record *change, uint64_t id)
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
        tp_status logged = tp_journal_add(work->journal, id, &compensation);
        if (logged == TP_OK)
            logged = tp_journal_flush_if_full(work->journal, &engine->log);
        if (logged != TP_OK) /* inside the gate, so no checkpoint gets the change unlogged */
            tp_halt_raise(&engine->halt, logged);
    }
    tp_gate_leave(work->pass);
    work->left--;
    return rc;
}

/* `places` is scratch: records can only be decoded forward, and are undone backward. */
static tp_status undo_frame(undoing *work, tp_log_frame *frame, tp_buffer *places)
{
    tp_record first;
    tp_record record;
    tp_status rc = tp_log_frame_next(frame, &first);
    if (rc == TP_OK && first.previous >= frame->start)
        rc = tp_log_damage(&work->engine->log, frame->start, "a record leads forward, not back");
    if (rc != TP_OK)
        return rc;
    work->next_frame = first.previous;

    places->size = 0;
    while (rc == TP_OK && tp_log_frame_has_more(frame)) {
        rc = tp_buffer_append(places, &frame->records, sizeof frame->records);
        if (rc == TP_OK)
            rc = tp_log_frame_next(frame, &record);
    }
    for (size_t i = TP_ITEM_COUNT(places, tp_decoder); rc == TP_OK && i > 0 && work->left > 0;
         i--) {
        tp_record_decode(&TP_ITEMS(places, tp_decoder)[i - 1], &record);
        if (tp_record_is_compensation(record.type))
            work->cancelled++;
        else if (tp_record_is_change(record.type) && work->cancelled > 0)
            work->cancelled--;
        else if (tp_record_is_change(record.type))
            rc = compensate(work, &record, first.txn);
    }
    return rc;
}

static tp_status undo_logged(undoing *work)
{
    tp_log_reader reader = {.log = &work->engine->log};
    tp_buffer places = {0};
    tp_status rc = TP_OK;
    while (rc == TP_OK && work->left > 0 && work->next_frame != 0) {
        tp_log_frame frame;
        rc = tp_log_read(&reader, work->next_frame, &frame);
        if (rc == TP_OK)
            rc = undo_frame(work, &frame, &places);
    }
    tp_buffer_free(&places);
    tp_log_reader_close(&reader);
    return rc;
}

tp_status tp_undo(tp_engine *engine, tp_journal *journal, tp_gate_pass *pass, uint64_t count)
{
    undoing work = {engine, journal, pass, .left = count};
    tp_status rc = undo_buffered(&work);
    if (rc == TP_OK && work.next_frame != 0)
        rc = undo_logged(&work);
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
