/* txn.h: a transaction, its states, and what the files of src/txn share about it.
 *
 * Arguments are checked in src/db, before they come here. */
#ifndef TP_TXN_TXN_H
#define TP_TXN_TXN_H

#include "log/reader.h"
#include "store/lookup.h"
#include "txn/engine.h"
#include "txn/journal.h"

#define TP_MAX_TXNS 65536
#define TP_TRAILS 16
#define TP_LEVEL_FLAGS (TP_REPEATABLE_READ | TP_SNAPSHOT | TP_READ_COMMITTED | TP_READ_UNCOMMITTED)

typedef enum {
    TP_TXN_ABORTED, /* an idle object is in one of these two */
    TP_TXN_COMMITTED,
    TP_TXN_ACTIVE,
    TP_TXN_PARTIALLY_COMMITTED, /* its last action is done, and its outcome is not yet durable */
    TP_TXN_PREPARED,            /* it has promised to commit if asked, and may not decide alone */
    TP_TXN_FAILED,
} tp_txn_state;

/* How its plain reads are isolated. */
typedef enum {
    TP_READS_LOCK_RANGES,
    TP_READS_LOCK_KEYS,
    TP_READS_SNAPSHOT,
    TP_READS_COMMITTED, /* a snapshot for each get or cursor */
    TP_READS_DIRTY,     /* the same, but only to keep the table from being destroyed */
} tp_read_rule;

typedef struct {
    tp_counter commits;
    tp_counter rollbacks;
    tp_counter restarts;
    tp_counter conflicts;
    tp_counter timeouts;
} tp_txn_counters;

/* What a transaction that is run again knows of its earlier attempts. */
typedef struct {
    uint64_t age;
    uint64_t work;
    uint64_t pause_limit_us;
    uint64_t random_state;
    unsigned conflicts;
    tp_table *lost_in[16];
    size_t lost_count;
    bool lost_everywhere; /* in more tables than fit above */
} tp_attempts;

typedef struct {
    uint64_t (*ask)(void *context, uint64_t waited_us); /* may be NULL */
    void *context;
} tp_patience;

/* Objects are reused, with their buffers, and freed only when the database closes. */
struct tp_txn {
    tp_member member;
    tp_engine *engine;
    _Atomic tp_txn_state state;
    tp_read_rule reads;
    tp_read_rule apart_reads; /* for tables that are set apart */
    unsigned flags;
    bool read_only;
    bool is_pinned;          /* at TP_READS_COMMITTED, all reads use `snapshot` */
    bool has_start_snapshot; /* under validation, it has read the trees through `snapshot` */
    bool is_stepped;
    bool is_retry; /* by tp_retry, which left `attempts` */
    bool may_write_reserved;
    bool is_managed;  /* by tp_transact, which alone may end it */
    bool is_large;    /* see large.h */
    bool has_written; /* even if all of it has been undone */
    bool is_released; /* it has failed, and has already given up its changes and locks */
    uint64_t id;      /* 0 if it is read-only */
    tp_snapshot snapshot;
    tp_presence *presence;
    tp_presence *spare_presence; /* for a glance while the first is in use; NULL until needed */
    tp_party *party;
    tp_patience patience;
    tp_haste haste;               /* it outlasts the transaction */
    const void *_Atomic begun_by; /* tells threads apart */
    /* If the engine is preemptive: whoever sets this may use the transaction. See await.c. */
    atomic_bool in_use;
    unsigned call_depth;
    struct tp_prepared *prepared; /* NULL until it is */

    /* Only while the engine marks rows. */
    uint64_t history_id; /* 0 if it is not being recorded */
    uint64_t recorded_writes;
    uint64_t read_from;
    bool was_skipped;

    tp_arena values;
    tp_row rows[2]; /* in turn, so that a borrowed value can be the next call's key */
    unsigned turn;
    tp_cursor *cursors;
    tp_cursor *spare_cursor;
    tp_log_reader log_reader;

    tp_gate_pass pass;
    tp_journal journal;
    uint64_t change_count; /* not counting those that are undone */
    uint64_t old_bytes;    /* what its old values would take in memory */
    tp_buffer old_value;
    tp_row probe; /* for a write that must first read */
    tp_buffer fences[2];
    tp_buffer claims;
    tp_version_list versions;
    tp_table_change *table_changes; /* newest first */
    uint64_t table_generation;      /* moves when it creates or drops a table, or undoes that */
    tp_buffer savepoints;
    tp_buffer savepoint_names;

    tp_status failure;
    char *failure_message;     /* may be NULL for lack of memory */
    tp_table *conflict_table;  /* where it lost, if the failure is TP_CONFLICT */
    tp_version_list retired;   /* of earlier transactions of this object */
    size_t retired_bytes_left; /* what the last collection could not free */
    tp_version_stock stock;
    tp_survey survey;
    tp_txn_counters counters;
    tp_attempts attempts;
    tp_trail trails[TP_TRAILS]; /* they outlast a transaction, and tables may share one */
};

static inline tp_trail *tp_txn_trail(tp_txn *txn, const tp_table *table)
{
    return &txn->trails[table->ordinal % TP_TRAILS];
}

static inline tp_txn_state tp_txn_state_of(const tp_txn *txn)
{
    return atomic_load_explicit(&txn->state, memory_order_relaxed);
}

static inline bool tp_txn_is_open(const tp_txn *txn)
{
    return tp_txn_state_of(txn) >= TP_TXN_ACTIVE;
}

static inline tp_read_rule tp_txn_reads_of(const tp_txn *txn, const tp_table *table)
{
    return tp_item_set_is_apart(table->items) ? txn->apart_reads : txn->reads;
}

/* Whether a read with these flags is to see the newest commits, outside the protocol. */
static inline bool tp_txn_reads_latest(const tp_txn *txn, const tp_table *table, unsigned flags)
{
    return TP_UNLIKELY((flags & TP_LATEST) != 0) &&
           ((txn->engine->protocol->traits & TP_ONLY_SERIALIZABLE) == 0 ||
            tp_item_set_is_apart(table->items));
}

/* ---- txn.c: beginning, failing and rolling back ---- */

/* `past` is NULL for a first attempt. */
tp_status tp_txn_begin(tp_engine *engine, unsigned flags, const tp_attempts *past, tp_txn **begun);

/* The same under a given identity, whose id is 0 if it is to be a new one. */
tp_status tp_txn_begin_as(tp_engine *engine, unsigned flags, tp_identity identity, tp_txn **begun);

/* Gives an id, and a place with the protocol, to a transaction that was reading a snapshot. */
void tp_txn_enrol(tp_txn *txn);

/* Ends the transaction whatever it returns, and leaves the object claimed: the caller may still
 * read it, and then calls tp_txn_dismiss. */
tp_status tp_txn_rollback(tp_txn *txn);

/* The last steps of any end: its versions now wait to be freed; and what the program was using is
 * freed. */
void tp_txn_retire_writes(tp_txn *txn);
void tp_txn_free_results(tp_txn *txn);
void tp_txn_close_out(tp_txn *txn, tp_txn_state outcome);

/* Gives its versions their commit time. */
void tp_txn_stamp(tp_txn *txn, tp_lsn commit);

static inline void tp_txn_dismiss(tp_txn *txn)
{
    tp_member_release(&txn->member);
}

/* The only way that a state changes. */
void tp_txn_move_to(tp_txn *txn, tp_txn_state state);

/* Makes an active transaction fail with this thread's error, which it returns and keeps. */
tp_status tp_txn_fail(tp_txn *txn, tp_status status);

/* Makes the transaction fail if a write ended with a status that its program may not have planned
 * for, and returns that status. */
static inline tp_status tp_txn_after_write(tp_txn *txn, tp_status status)
{
    bool is_harmless = status == TP_OK || status == TP_NOT_FOUND || status == TP_EXISTS ||
                       status == TP_INVALID || status == TP_TOO_BIG || status == TP_MUST_WAIT;
    return is_harmless || tp_txn_state_of(txn) == TP_TXN_FAILED ? status : tp_txn_fail(txn, status);
}

/* Why a transaction that is not active cannot be used. */
tp_status tp_txn_refuse(const tp_txn *txn);

/* Prepared transactions are not counted. */
size_t tp_txn_count_open(tp_engine *engine);

/* Frees every transaction object of an engine. None is open. */
void tp_txn_free_all(tp_engine *engine);

/* ---- await.c ---- */

/* Asks the protocol, and waits as long as it says and the limits allow. With any error but
 * TP_NO_MEMORY, TP_TOO_BIG or a trial's TP_BUSY the transaction has failed. */
tp_status tp_txn_await(tp_txn *txn, const tp_action *action);

tp_status tp_txn_await_leaves(tp_txn *txn, tp_table *table, const tp_action *action);

/* The same for a key or a range, which phantoms=leaf widens. */
static inline tp_status tp_txn_await_part(tp_txn *txn, tp_table *table, const tp_action *action)
{
    return TP_UNLIKELY(txn->engine->options.phantoms == TP_PHANTOMS_LEAF)
               ? tp_txn_await_leaves(txn, table, action)
               : tp_txn_await(txn, action);
}

/* Makes the transaction fail, or go on, as an abort of the protocol's calls for. */
tp_status tp_txn_take_refusal(tp_txn *txn, bool is_trial, tp_status status);

void tp_txn_take_turn(tp_txn *txn);
void tp_txn_yield_turn(tp_txn *txn);

/* These two go round each call that a program makes on a transaction, which may be NULL. They nest.
 */
static inline void tp_txn_enter(tp_txn *txn)
{
    if (txn != NULL && TP_UNLIKELY(txn->engine->is_preemptive))
        tp_txn_take_turn(txn);
}

static inline tp_status tp_txn_leave(tp_txn *txn, tp_status status)
{
    if (txn != NULL && TP_UNLIKELY(txn->engine->is_preemptive))
        tp_txn_yield_turn(txn);
    return status;
}

/* ---- commit.c ---- */

/* Ends the transaction as tp_txn_rollback does, unless it is stepped and must wait. */
tp_status tp_txn_commit(tp_txn *txn);

/* The steps of a commit, which preparing shares. The first gets the protocol's leave, and readies
 * the writes. The second logs a commit or a ready record, and gives the position that must become
 * durable; after a failure, the log has no such record. The third follows a commit record. */
tp_status tp_txn_finish_work(tp_txn *txn);
tp_status tp_txn_log_vote(tp_txn *txn, const tp_record *vote, tp_lsn *needed);
tp_status tp_txn_conclude(tp_txn *txn, tp_lsn needed, bool must_sync);

/* Rolls back after a failure that this thread's message describes, and keeps that message. */
tp_status tp_txn_abandon(tp_txn *txn, tp_status status);

/* ---- locks.c: locks that a program asks for ---- */

tp_status tp_txn_lock(tp_txn *txn, const tp_lock_target *target, bool is_trial);
tp_status tp_txn_claim(tp_txn *txn, const tp_lock_target *targets, size_t count);

/* To `mode`, which may be TP_LOCK_NONE. */
tp_status tp_txn_weaken(tp_txn *txn, const tp_lock_target *target, tp_lock_mode mode);

/* Swaps the table's tree of items with `*tree`. */
tp_status tp_txn_replace_tree(tp_txn *txn, tp_table *table, tp_item_tree **tree);

/* ---- transact.c ---- */

tp_status tp_txn_transact(tp_engine *engine, unsigned flags,
                          tp_status (*body)(tp_txn *txn, void *context), void *context);

/* As tp_confirm_reads. */
tp_status tp_txn_confirm(tp_txn *txn);

/* Ends and dismisses the transaction, whatever it returns. */
tp_status tp_txn_retry(tp_txn *txn, tp_txn **next);

/* ---- savepoint.c ---- */

tp_status tp_txn_savepoint(tp_txn *txn, const char *name);
tp_status tp_txn_rollback_to(tp_txn *txn, const char *name);
tp_status tp_txn_release(tp_txn *txn, const char *name);

/* ---- read.c and write.c ---- */

/* `flags` are tp_get's. `value` may be NULL. It lasts until the second next read. */
tp_status tp_txn_read(tp_txn *txn, tp_table *table, tp_bytes key, unsigned flags, tp_bytes *value);

tp_status tp_txn_estimate(tp_txn *txn, tp_table *table, uint64_t *rows);

/* Moves the transaction's snapshot to the present, or ends a pinned one. */
tp_status tp_txn_pin(tp_txn *txn, bool is_wanted);

/* One with no id does not wait for the log at its commit, so it may see only durable commits. */
static inline bool tp_txn_wants_settled(const tp_txn *txn)
{
    return txn->id == 0;
}

static inline bool tp_txn_has_snapshot(const tp_txn *txn)
{
    return txn->reads == TP_READS_SNAPSHOT || txn->is_pinned;
}

/* The same into any row, which is then absent instead of TP_NOT_FOUND. */
tp_status tp_txn_read_row(tp_txn *txn, tp_table *table, tp_bytes key, unsigned flags,
                          bool with_value, tp_row *row);

/* A presence for a snapshot that lasts one call. NULL means no memory. */
tp_presence *tp_txn_idle_presence(tp_txn *txn);

typedef enum {
    TP_WRITE_ANYWAY,
    TP_WRITE_IF_ABSENT,
    TP_WRITE_IF_PRESENT,
} tp_write_condition;

/* Deletes if `value` is NULL. */
tp_status tp_txn_write(tp_txn *txn, tp_table *table, tp_bytes key, const tp_bytes *value,
                       tp_write_condition condition);

/* Puts a draft into its tree. With `in_one_frame` the caller is inside the gate, and none of the
 * transaction reaches the log. */
tp_status tp_txn_install(tp_txn *txn, tp_table *table, const tp_draft *draft, bool in_one_frame);

/* ---- record.c: telling the history, and the stepper. Only while the engine marks rows. ---- */

void tp_txn_record_begin(tp_txn *txn);
void tp_txn_record_end(tp_txn *txn, bool committed);

/* `span` is NULL for a read of one key, and `key` for a scan's step that found no row. */
void tp_txn_record_read(tp_txn *txn, tp_table *table, const tp_tree *tree, const tp_span *span,
                        const tp_bytes *key, uint64_t writer);

/* The last read of the key was not used. */
void tp_txn_record_withdrawal(tp_txn *txn, tp_table *table, const tp_tree *tree, tp_bytes key);

/* `rank` is NULL where commits order the versions. It may be called under a latch. */
void tp_txn_record_write(tp_txn *txn, tp_table *table, char kind, tp_bytes key,
                         const uint64_t *rank);
void tp_txn_record_undo(tp_txn *txn, uint64_t writes_left);

#endif
