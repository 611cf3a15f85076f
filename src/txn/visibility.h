/* visibility.h: which tree and which value a transaction sees. */
#ifndef TP_TXN_VISIBILITY_H
#define TP_TXN_VISIBILITY_H

#include "store/row.h"
#include "txn/txn.h"

tp_status tp_rewind_recent_row(tp_txn *txn, const tp_snapshot *snapshot, const tp_tree *tree,
                               tp_bytes key, tp_row *row);

/* Turns a copy of a key's newest row into what the snapshot, or the transaction's own write, has.
 * A key with no row at all is absent for every snapshot, since ghosts outlast them. */
static inline tp_status tp_rewind_row(tp_txn *txn, const tp_snapshot *snapshot, const tp_tree *tree,
                                      tp_bytes key, tp_row *row)
{
    if (TP_LIKELY(row->newest_writer < snapshot->horizon))
        return TP_OK;
    return tp_rewind_recent_row(txn, snapshot, tree, key, row);
}

/* The tree behind a name, for a read from a snapshot; or the newest one if `snapshot` is NULL. */
tp_status tp_visible_tree(tp_txn *txn, const tp_snapshot *snapshot, tp_table *table,
                          tp_tree **tree);

/* The tree behind a name that the transaction has locked. At TP_SNAPSHOT, the transaction fails if
 * that is not the tree that its snapshot sees. */
tp_status tp_locked_tree(tp_txn *txn, tp_table *table, tp_tree **tree);

/* At TP_SNAPSHOT, makes the transaction fail if a key that it has locked has changed since its
 * snapshot: the first updater wins. At other levels it does nothing. */
tp_status tp_check_first_updater(tp_txn *txn, tp_table *table, tp_tree *tree, tp_bytes key);

#endif
