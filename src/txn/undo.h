/* undo.h: taking changes back, for a rollback and for a restart alike.
 *
 * A change that is still in the journal's buffer is simply removed from it: no checkpoint can have
 * seen it. One that is in the log gets a compensation record. */
#ifndef TP_TXN_UNDO_H
#define TP_TXN_UNDO_H

#include "txn/engine.h"
#include "txn/journal.h"

/* Undoes the newest `count` changes that are not undone yet, or all if there are fewer.
 *
 * If the log takes no more, the database halts but the undoing goes on in memory, so that the data
 * can still be read. An error means that even that failed; the changes are then stranded. */
tp_status tp_undo(tp_engine *engine, tp_journal *journal, tp_gate_pass *pass, uint64_t count);

/* Undoes all, logs the abort if the log knows of the transaction, and empties the journal. */
tp_status tp_undo_and_abort(tp_engine *engine, tp_journal *journal, tp_gate_pass *pass);

/* What a change's key held before it. The image points into the record. */
tp_image tp_image_before(const tp_record *change);

#endif
