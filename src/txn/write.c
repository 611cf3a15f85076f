/* write.c: a transaction's change to one key. Invariants:
 *   W1. The protocol has granted the write before the tree is touched.
 *   W2. Every step that can fail comes before the first changed byte.
 *   W3. A checkpoint sees the change and its log record, or neither: both happen inside the gate.
 *   W4. The old value is where snapshots will look for it before the new one is in the tree.
 * Never wait for a lock inside the gate or under a latch: the deadlock detector sees neither. */
#include "base/text.h"
#include "store/tree_write.h"
#include "txn/visibility.h"

/* A transaction turns large when its versions reach the first size, or one value the second. */
#define LARGE_VERSION_BYTES (1 * TP_MIB)
#define LARGE_VALUE_SIZE (64 * TP_KIB)

typedef struct {
    tp_table *table;
    tp_tree *tree;
    tp_bytes key;
    bool exists; /* afterwards */
    tp_bytes value;
    bool no_overwrite;
} change;

static tp_status turn_large(tp_txn *txn)
{
    tp_engine *engine = txn->engine;
    tp_status rc = tp_large_add(&engine->large, txn->id, atomic_load(&engine->log.tail));
    txn->is_large = rc == TP_OK;
    return rc;
}

static tp_status add_record(tp_txn *txn, const change *wanted, const tp_image *before)
{
    uint8_t encoded_mark[TP_MARK_MAX_SIZE];
    tp_record record = {
        .type = before->exists ? TP_RECORD_UPDATE : TP_RECORD_INSERT,
        .tree = wanted->tree->id,
        .key = wanted->key,
        .mark = tp_mark_encode(before->mark, encoded_mark),
        .before = before->value,
        .after = wanted->value,
    };
    if (!wanted->exists)
        record.type = TP_RECORD_DELETE;
    return tp_journal_add(&txn->journal, txn->id, &record);
}

/* Logs the change and keeps the old value in memory. Gives the row's new mark. */
static tp_status record_small(tp_txn *txn, const change *wanted, const tp_image *before,
                              tp_mark *mark)
{
    *mark = (tp_mark){.writer = wanted->exists ? 0 : txn->id};
    tp_status rc = tp_versions_add(&txn->engine->versions, &txn->versions, txn->id,
                                   wanted->tree->id, wanted->key, before);
    return rc == TP_OK ? add_record(txn, wanted, before) : rc;
}

/* Logs the change, and gives a mark that leads to the old value. */
static tp_status record_large(tp_txn *txn, const change *wanted, const tp_image *before,
                              tp_mark *mark)
{
    bool is_rewrite = before->mark.writer == txn->id;
    *mark = is_rewrite ? before->mark : (tp_mark){.writer = txn->id};
    tp_status rc = add_record(txn, wanted, before);
    if (rc != TP_OK || is_rewrite || !tp_image_has_row(before))
        return rc;
    rc = tp_journal_flush(&txn->journal, &txn->engine->log);
    if (rc != TP_OK)
        tp_journal_pop(&txn->journal);
    mark->position = txn->journal.txn.last_frame;
    return rc;
}

static tp_status check_presence(const change *wanted, bool exists)
{
    if (!exists && !wanted->exists) {
        tp_error_point_to("the key was not found");
        return TP_NOT_FOUND;
    }
    if (exists && wanted->no_overwrite)
        return TP_FAIL(TP_EXISTS, "key %s already exists in %s", tp_quote(wanted->key).text,
                       tp_table_label(wanted->table->name).text);
    return TP_OK;
}

/* TP_TOO_BIG, with no message, means that only a large transaction can replace the old value. */
static tp_status apply(tp_txn *txn, const change *wanted)
{
    tp_slot slot;
    tp_image before;
    tp_mark mark;
    tp_status rc = tp_tree_reserve(wanted->tree, wanted->key, wanted->value,
                                   txn->is_large || !wanted->exists, &slot);
    if (rc == TP_OK)
        rc = check_presence(wanted, slot.exists);
    if (rc == TP_OK && !txn->is_large && slot.old_size > LARGE_VALUE_SIZE)
        rc = TP_TOO_BIG;
    if (rc == TP_OK)
        rc = tp_slot_read(&slot, &txn->old_value, &before);
    if (rc == TP_OK)
        rc = txn->is_large ? record_large(txn, wanted, &before, &mark)
                           : record_small(txn, wanted, &before, &mark);
    if (rc == TP_OK) {
        tp_slot_fill(&slot, wanted->exists, mark, txn->id); /* cannot fail (W2) */
        txn->change_count++;
    }
    tp_slot_release(&slot);
    return rc;
}

static tp_status apply_in_gate(tp_txn *txn, const change *wanted)
{
    tp_engine *engine = txn->engine;
    txn->has_written = true;
    tp_gate_enter(&engine->gate, &txn->pass);
    tp_status rc = tp_pool_admit_change(&engine->store.pool, false);
    if (rc == TP_OK)
        rc = tp_journal_flush_if_full(&txn->journal, &engine->log);
    if (rc == TP_OK && !txn->is_large &&
        (txn->versions.bytes >= LARGE_VERSION_BYTES || wanted->value.size > LARGE_VALUE_SIZE))
        rc = turn_large(txn);
    if (rc == TP_OK)
        rc = apply(txn, wanted);
    if (rc == TP_TOO_BIG) {
        rc = turn_large(txn);
        if (rc == TP_OK)
            rc = apply(txn, wanted);
    }
    tp_gate_leave(&txn->pass);
    return rc;
}

tp_status tp_txn_write(tp_txn *txn, tp_table *table, tp_bytes key, const tp_bytes *value,
                       bool no_overwrite)
{
    change wanted = {table,       NULL, key, value != NULL, value != NULL ? *value : (tp_bytes){0},
                     no_overwrite};
    bool skip = false;
    tp_status rc = tp_halt_check(&txn->engine->halt);
    if (rc == TP_OK)
        rc = tp_txn_await(txn, &(tp_action){TP_ACTION_WRITE, table->items, .span.low = key}, &skip);
    if (rc == TP_OK)
        rc = tp_locked_tree(txn, table, &wanted.tree);
    if (rc == TP_OK)
        rc = tp_check_first_updater(txn, table, wanted.tree, key);
    if (rc == TP_OK && !skip)
        rc = apply_in_gate(txn, &wanted);
    return tp_txn_after_write(txn, rc);
}
