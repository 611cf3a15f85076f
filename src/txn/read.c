/* read.c: reading one key: under a lock, from a snapshot or through the ledger. */
#include "store/tree_read.h"
#include "txn/cursor.h"
#include "txn/drafts.h"
#include "txn/visibility.h"

typedef struct {
    tp_table *table;
    tp_bytes key;
    unsigned flags;
    bool with_value;
    tp_row *row;
    tp_tree *tree;
    tp_lookup *lookup;
} reading;

static inline tp_status ask_to_read(tp_txn *txn, reading *read)
{
    tp_action action = {TP_ACTION_READ,
                        read->table->items,
                        .span.low = read->key,
                        .for_update = (read->flags & TP_FOR_UPDATE) != 0,
                        .for_share = (read->flags & TP_FOR_SHARE) != 0,
                        .no_wait = (read->flags & TP_NO_WAIT) != 0};
    tp_status rc = tp_txn_await_part(txn, read->table, &action);
    return rc == TP_OK ? tp_locked_tree(txn, read->table, &read->tree) : rc;
}

/* Reads the newest row if `snapshot` is NULL. */
static inline tp_status read_tree(tp_txn *txn, const tp_snapshot *snapshot, const reading *read)
{
    tp_status rc = tp_tree_look_up(read->tree, read->lookup, read->with_value, read->row);
    if (rc == TP_NOT_FOUND) {
        read->row->exists = false;
        read->row->mark = (tp_mark){0};
        return TP_OK;
    }
    return rc == TP_OK && snapshot != NULL
               ? tp_rewind_row(txn, snapshot, read->tree, read->key, read->row)
               : rc;
}

/* The leaf comes in from memory while the lock is being taken. */
static inline tp_status read_locked(tp_txn *txn, reading *read)
{
    tp_lookup_approach(read->lookup, &txn->engine->store.pool);
    tp_protocol_expect(txn->engine->scheduler, read->table->items, read->key);
    if ((read->flags & TP_FOR_UPDATE) != 0)
        tp_versions_expect(&txn->engine->versions, read->lookup->trail->tree, read->key);
    tp_status rc = ask_to_read(txn, read);
    if (rc == TP_OK)
        rc = tp_check_first_updater(txn, read->table, read->tree, read->key);
    if (rc == TP_OK)
        rc = read_tree(txn, NULL, read);
    if (rc == TP_OK)
        tp_lookup_leave_finger(read->lookup);
    if (TP_UNLIKELY(txn->engine->protocol->after_read != NULL) && rc != TP_MUST_WAIT)
        txn->engine->protocol->after_read(txn->party);
    return rc;
}

static tp_status read_ruled(tp_txn *txn, reading *read)
{
    tp_fetching fetching = {.access.span.low = read->key};
    tp_lookup_approach(read->lookup, &txn->engine->store.pool);
    tp_status rc = ask_to_read(txn, read);
    if (rc == TP_OK)
        rc = tp_fetching_begin(&fetching, txn, read->table, read->with_value, read->row);
    if (rc == TP_OK && !fetching.access.is_found &&
        (rc = read_tree(txn, &fetching.snapshot, read)) == TP_OK)
        tp_lookup_leave_finger(read->lookup);
    tp_fetching_end(&fetching);
    return rc;
}

static inline tp_status read_unlocked(tp_txn *txn, const tp_snapshot *snapshot, reading *read)
{
    tp_status rc = tp_visible_tree(txn, snapshot, read->table, &read->tree);
    return rc == TP_OK ? read_tree(txn, snapshot, read) : rc;
}

tp_presence *tp_txn_idle_presence(tp_txn *txn)
{
    if (!tp_txn_has_snapshot(txn) && !txn->has_start_snapshot)
        return txn->presence;
    if (txn->spare_presence == NULL)
        txn->spare_presence = tp_timeline_join(&txn->engine->timeline);
    return txn->spare_presence;
}

static tp_status read_latest(tp_txn *txn, bool is_dirty, reading *read)
{
    tp_presence *presence = tp_txn_idle_presence(txn);
    if (presence == NULL)
        return TP_NO_MEMORY;
    tp_snapshot now = tp_snapshot_take(&txn->engine->timeline, presence, tp_txn_wants_settled(txn));
    tp_status rc = read_unlocked(txn, is_dirty ? NULL : &now, read);
    tp_snapshot_drop(presence);
    return rc;
}

static inline tp_status read_by_level(tp_txn *txn, reading *read)
{
    tp_read_rule rule = tp_txn_reads_of(txn, read->table);
    if (tp_txn_reads_latest(txn, read->table, read->flags))
        return read_latest(txn, false, read);
    if ((read->flags & (TP_FOR_UPDATE | TP_FOR_SHARE)) != 0 || rule <= TP_READS_LOCK_KEYS)
        return read_locked(txn, read);
    if (tp_txn_has_snapshot(txn))
        return read_unlocked(txn, &txn->snapshot, read);
    return read_latest(txn, rule == TP_READS_DIRTY, read);
}

tp_status tp_txn_read_row(tp_txn *txn, tp_table *table, tp_bytes key, unsigned flags,
                          bool with_value, tp_row *row)
{
    tp_lookup lookup;
    tp_lookup_init(&lookup, tp_txn_trail(txn, table), key);
    reading read = {table, key, flags, with_value, row, NULL, &lookup};
    bool is_ruled = tp_txn_is_ruled(txn, table);
    tp_status rc = is_ruled ? read_ruled(txn, &read) : read_by_level(txn, &read);
    if (rc == TP_OK && !is_ruled && tp_txn_has_drafts(txn))
        rc = tp_drafts_overlay(txn, table, key, with_value, row);
    /* TP_LATEST is for data that something else protects, which a history cannot know of. */
    if (TP_UNLIKELY(txn->engine->marks_rows) && rc == TP_OK &&
        !tp_txn_reads_latest(txn, table, flags)) {
        if ((flags & TP_AGAIN) != 0)
            tp_txn_record_withdrawal(txn, table, read.tree, key);
        tp_txn_record_read(txn, table, read.tree, NULL, &key, row->mark.writer);
    }
    return rc;
}

tp_status tp_txn_read(tp_txn *txn, tp_table *table, tp_bytes key, unsigned flags, tp_bytes *value)
{
    txn->turn ^= 1;
    tp_row *row = &txn->rows[txn->turn];
    tp_status rc = tp_txn_read_row(txn, table, key, flags, value != NULL, row);
    if (rc == TP_OK && !row->exists) {
        tp_error_point_to("the key was not found");
        return TP_NOT_FOUND;
    }
    if (rc == TP_OK && value != NULL)
        *value = tp_buffer_bytes(&row->value);
    return rc;
}

tp_status tp_txn_estimate(tp_txn *txn, tp_table *table, uint64_t *rows)
{
    tp_presence *presence = tp_txn_idle_presence(txn);
    if (presence == NULL)
        return TP_NO_MEMORY;
    tp_snapshot_take(&txn->engine->timeline, presence,
                     txn->read_only); /* keeps the tree in being */
    tp_tree *tree = atomic_load(&table->tree);
    *rows = 0;
    tp_status rc = tree != NULL ? tp_tree_estimate(tree, rows) : TP_OK;
    tp_snapshot_drop(presence);
    return rc;
}

tp_status tp_txn_pin(tp_txn *txn, bool is_wanted)
{
    if (txn->reads != TP_READS_COMMITTED && (txn->reads != TP_READS_SNAPSHOT || !is_wanted))
        return TP_OK;
    for (const tp_cursor *cursor = txn->cursors; cursor != NULL; cursor = cursor->next) {
        if (cursor->presence == NULL && cursor->reads >= TP_READS_SNAPSHOT)
            return TP_FAIL(TP_INVALID, "the snapshot cannot change while a cursor is reading it");
    }
    txn->is_pinned = is_wanted && txn->reads == TP_READS_COMMITTED;
    if (is_wanted)
        txn->snapshot = tp_snapshot_take(&txn->engine->timeline, txn->presence, txn->read_only);
    else
        tp_snapshot_drop(txn->presence);
    return TP_OK;
}
