/* large.h: the transactions that have outgrown versions in memory.
 *
 * A large transaction marks each row that it writes with its id and the log position of the old
 * value, so its memory does not grow with its work. It is listed here, and holds the log back,
 * until every snapshot sees it. A mark whose writer is not listed means nothing any more. */
#ifndef TP_TXN_LARGE_H
#define TP_TXN_LARGE_H

#include "txn/timeline.h"

/* All zeros is an empty list. The mutex is a leaf. */
typedef struct {
    tp_mutex mutex;
    tp_buffer entries; /* by id */
    atomic_size_t count;
} tp_large_txns;

/* Its marks will point at `log_start` or later. */
tp_status tp_large_add(tp_large_txns *large, uint64_t id, tp_lsn log_start);

void tp_large_stamp(tp_large_txns *large, uint64_t id, tp_lsn commit);

/* True if `id` is a large transaction that the snapshot at `lsn` does not see. */
bool tp_large_is_unseen(tp_large_txns *large, uint64_t id, tp_lsn lsn);

/* Forgets those that every snapshot sees: those in the set, or ended by `seen_until`. */
void tp_large_forget(tp_large_txns *large, const tp_id_set *seen_by_all, tp_lsn seen_until);

/* The earliest position that a mark may still lead to, or TP_NO_LSN. */
tp_lsn tp_large_log_start(tp_large_txns *large);

#endif
