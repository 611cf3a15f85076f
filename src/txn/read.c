/* read.c: reading one key, under a lock or from a snapshot. */
#include "store/tree_read.h"
#include "txn/visibility.h"

static tp_status read_locked(tp_txn *txn, tp_table *table, tp_bytes key, bool for_update,
                             bool with_value, tp_row *row)
{
    tp_action read = {TP_ACTION_READ, table->items, .span.low = key, .for_update = for_update};
    tp_tree *tree;
    tp_status rc = tp_txn_await(txn, &read, NULL);
    if (rc == TP_OK)
        rc = tp_locked_tree(txn, table, &tree);
    if (rc == TP_OK)
        rc = tp_check_first_updater(txn, table, tree, key);
    return rc == TP_OK ? tp_tree_get(tree, key, with_value, row) : rc;
}

/* Reads the newest row if `snapshot` is NULL. */
static tp_status read_unlocked(tp_txn *txn, const tp_snapshot *snapshot, tp_table *table,
                               tp_bytes key, bool with_value, tp_row *row)
{
    tp_tree *tree;
    tp_status rc = tp_visible_tree(txn, snapshot, table, &tree);
    if (rc == TP_OK)
        rc = tp_tree_get(tree, key, with_value, row);
    return rc == TP_OK && snapshot != NULL ? tp_rewind_row(txn, snapshot, tree, key, row) : rc;
}

tp_status tp_txn_read(tp_txn *txn, tp_table *table, tp_bytes key, bool for_update, tp_bytes *value)
{
    txn->turn ^= 1;
    tp_row *row = &txn->rows[txn->turn];
    bool with_value = value != NULL;
    tp_status rc;
    if (for_update || txn->reads <= TP_READS_LOCK_KEYS) {
        rc = read_locked(txn, table, key, for_update, with_value, row);
    } else if (txn->reads == TP_READS_SNAPSHOT) {
        rc = read_unlocked(txn, &txn->snapshot, table, key, with_value, row);
    } else {
        tp_snapshot now = tp_snapshot_take(&txn->engine->timeline, txn->presence, txn->read_only);
        rc = read_unlocked(txn, txn->reads == TP_READS_DIRTY ? NULL : &now, table, key, with_value,
                           row);
        tp_snapshot_drop(txn->presence);
    }
    if (rc == TP_NOT_FOUND || (rc == TP_OK && !row->exists)) {
        tp_error_point_to("the key was not found");
        return TP_NOT_FOUND;
    }
    if (rc == TP_OK && with_value)
        *value = tp_buffer_bytes(&row->value);
    return rc;
}
