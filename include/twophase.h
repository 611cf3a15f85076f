/* twophase.h: an embeddable, durable, transactional key-value engine for many threads.
 *
 * This header is the reference manual. A database is a directory that holds named tables. A table
 * maps keys to values, both arbitrary bytes, in memcmp order. All reading and writing happens in
 * transactions, which are serializable and durable unless you ask for less. SQL is in
 * twophase_sql.h.
 *
 * Rules for every call
 *
 *   Errors.     A call that can fail returns a tp_status, and tp_last_error() then gives the cause
 *               in full. The library never prints or exits. A handle that a call would have
 *               returned is set to NULL when the call fails. A NULL handle, an unknown flag or
 *               NULL data with a size above zero is TP_INVALID. Any call that needs memory or the
 *               disk can return TP_NO_MEMORY, TP_NO_SPACE, TP_IO or TP_CORRUPT.
 *   Ownership.  The library copies what it keeps of your arguments. It owns every byte that it
 *               returns; each call says how long those bytes last. Do not write to them. Returned
 *               keys and values are aligned to 8 bytes, and are not NUL-terminated.
 *   Threads.    tp_db and tp_table are shared by all threads. A tp_txn, with its cursors, is used
 *               by one thread at a time, and may move between threads. A thread may hold several
 *               transactions, but if it makes one wait for another, only lock-timeout= or
 *               TP_NO_WAIT ends that wait: the library cannot know that nobody else will.
 *   Processes.  One process owns a directory. A child of fork() must not use its parent's handles.
 *
 * Failed transactions
 *
 *   TP_NOT_FOUND, TP_EXISTS, TP_INVALID and TP_TOO_BIG change nothing, and the transaction goes
 *   on. So does a read that runs into damage, an I/O error or a lack of memory. A retryable
 *   status, any other error in a write, or the TP_INVALID of a broken rule of protocol= makes the
 *   transaction fail: every later call returns that same status, and tp_commit rolls back, so a
 *   missed error cannot commit half of the work.
 *   A failed transaction gives up its changes and locks at once, unless it has a savepoint and the
 *   status was neither TP_DEADLOCK nor TP_CONFLICT; then tp_rollback_to makes it usable again.
 *
 * A halted database
 *
 *   If the log cannot be written or synced, the data file cannot be synced, or a rollback cannot
 *   be logged or completed, the database halts. Writes and checkpoints then return the error that
 *   caused the halt. Read-only transactions still work, and others can read unless a rollback was
 *   cut short. Close the database and open it again to recover. No commit that was reported is
 *   lost. If the disk is too full to log a recovery, tp_open gives a halted database to read
 *   from; if the recovery must also write pages, it is TP_NO_SPACE until there is room. */
#ifndef TWOPHASE_H
#define TWOPHASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define TP_API __attribute__((visibility("default")))
#else
#define TP_API
#endif

#define TP_VERSION "0.1.0"

/* Limits in bytes. Past them a call returns TP_TOO_BIG. docs/limits.md has the others. */
#define TP_MAX_KEY_SIZE 2560
#define TP_MAX_VALUE_SIZE 268435456 /* 256 MiB */
#define TP_MAX_NAME_SIZE 255        /* tables and savepoints, without the NUL */

typedef struct {
    const void *data; /* may be NULL if size is 0 */
    size_t size;
} tp_bytes;

typedef struct tp_db tp_db;
typedef struct tp_table tp_table;
typedef struct tp_txn tp_txn;
typedef struct tp_cursor tp_cursor;

/* ---- Errors -------------------------------------------------------------------------------- */

typedef enum {
    TP_OK = 0,
    TP_NOT_FOUND = 1,    /* no such key, table, savepoint or database; or a cursor's end */
    TP_EXISTS = 2,       /* the key or table is already there */
    TP_DEADLOCK = 3,     /* chosen as the victim of a deadlock; retryable */
    TP_CONFLICT = 4,     /* another transaction changed the data first; retryable */
    TP_TIMEOUT = 5,      /* waited for a lock for longer than lock-timeout=; retryable */
    TP_BUSY = 6,         /* a lock under TP_NO_WAIT, or the database, is in use; retryable */
    TP_INVALID = 7,      /* a wrong argument, option or order of calls */
    TP_TOO_BIG = 8,      /* past a stated limit */
    TP_NO_MEMORY = 9,    /* an allocation failed */
    TP_NO_SPACE = 10,    /* the disk, a quota or the file size limit is exhausted */
    TP_IO = 11,          /* the operating system reported another error */
    TP_CORRUPT = 12,     /* a file is damaged; the message names it and the place */
    TP_UNSUPPORTED = 13, /* a newer file format, or SQL, that this library does not have */
    TP_CANCELED = 14     /* a SQL statement was cancelled, or passed statement_timeout */
} tp_status;

/* True if rolling back and running the transaction again may succeed. */
TP_API bool tp_is_retryable(tp_status status);

/* A short, static description. Never NULL. */
TP_API const char *tp_strerror(tp_status status);

/* This thread's last failure, in full: one line, with unprintable bytes of keys and names escaped.
 * A deadlock names the table, the key and the whole cycle. Never NULL. Like errno, it means
 * something only after a failure, and a later call may change it even if that succeeds; but
 * tp_rollback, tp_cursor_close and tp_close leave it alone when they do. */
TP_API const char *tp_last_error(void);

/* The TP_VERSION of the library that the program runs with. */
TP_API const char *tp_version(void);

/* ---- Flags --------------------------------------------------------------------------------- */

/* For tp_begin and tp_transact: at most one isolation level, and any of the next two.
 * Write locks are held to the end at every level.
 *
 *   Level                Reads                                        Can show
 *   TP_SERIALIZABLE      lock keys and ranges to the end              nothing
 *   TP_REPEATABLE_READ   lock keys to the end                         phantoms
 *   TP_SNAPSHOT          see the commits before tp_begin; to write a  write skew
 *                        key changed since then is TP_CONFLICT
 *   TP_READ_COMMITTED    see the commits before each tp_get or        the above, lost updates,
 *                        tp_cursor_open, without waiting              unrepeatable reads
 *   TP_READ_UNCOMMITTED  see the newest value, committed or not       the above, dirty reads */
#define TP_SERIALIZABLE 0x0U
#define TP_REPEATABLE_READ 0x1U
#define TP_SNAPSHOT 0x2U
#define TP_READ_COMMITTED 0x4U
#define TP_READ_UNCOMMITTED 0x8U
/* Writes, locks and TP_FOR_UPDATE are TP_INVALID. At the first three levels the transaction reads
 * a snapshot: it takes no locks, never waits for a transaction, never aborts, is serializable. For
 * other protocols, see tp_db_traits. */
#define TP_READ_ONLY 0x10U
/* Fail with TP_BUSY instead of waiting for a lock. One tp_get or one cursor can take it too. */
#define TP_NO_WAIT 0x20U

#define TP_CREATE 0x100U       /* tp_table_open */
#define TP_FOR_UPDATE 0x200U   /* tp_get, tp_cursor_open */
#define TP_BORROW 0x400U       /* tp_get */
#define TP_NO_OVERWRITE 0x800U /* tp_put */
#define TP_REVERSE 0x1000U     /* tp_cursor_open */
#define TP_FOR_SHARE 0x2000U   /* tp_get */
#define TP_LATEST 0x4000U      /* tp_get, tp_cursor_open */
#define TP_NAME_ONLY 0x8000U   /* tp_table_open */
#define TP_WAITING 0x10000U    /* tp_lock_list */
#define TP_AGAIN 0x20000U      /* tp_get */

/* ---- Databases ----------------------------------------------------------------------------- */

/* Opens the database in `dir`, creating it if the directory is empty or missing (its parent must
 * exist). After a crash it first recovers. An open database runs two background threads.
 *
 * `options` is NULL or a list such as "cache=1G,sync=off". Only log-mirror= is remembered.
 *
 *   cache=256M       The buffer pool's bound, 128K or more. Sizes take K, M, G or T (of 1024).
 *   sync=on          off: a commit survives the death of the process; a power cut may lose the
 *                    last commits but never damages the database.
 *   checkpoint=256M  Log written between automatic checkpoints, or a period such as 60s.
 *   lock-timeout=0   The longest wait for one lock, in us, ms, s, min or h. 0 is no limit.
 *   create=on        off: a missing database is TP_NOT_FOUND.
 *   protocol=2pl     Or rigorous-2pl (the same), strict-2pl, basic-2pl, conservative-2pl, tree,
 *                    simple-locking, to, to-thomas, to-strict, mvto, occ. This header describes the
 *                    default; docs/protocols.md has the others, and the next five options.
 *   deadlock=detect  Or wait-die, wound-wait, no-wait, timeout.
 *   victim=youngest  Or least-work.
 *   grant=fifo       Or shared-first, upgrade-first.
 *   phantoms=range   Or leaf, table.
 *   lock-modes=shared-exclusive  Or exclusive.
 *   writes=mixed     deferred: a restart never undoes. immediate: it never redoes.
 *   log-mirror=DIR   Keeps a second copy of the log. docs/recovery.md has this and writes=.
 *   history=FILE     Appends every action, with keys but no values, for `twophase explain -f`.
 *
 * TP_BUSY         the database is open, in this process or another
 * TP_INVALID      an unknown option or value (the message lists the valid ones), an option that
 *                 means nothing under the protocol, or `dir` holds something other than a database
 * TP_UNSUPPORTED  a newer format; the message names both versions */
TP_API tp_status tp_open(const char *dir, const char *options, tp_db **db);

/* Takes a checkpoint and frees the database with its tables and cursors. No other thread may be
 * using any of them. NULL is TP_OK.
 *
 * Prepared transactions stay prepared, for the next tp_open. TP_BUSY means that another has not
 * ended, and the database stays open. With any other status it is closed; an error then says that
 * the checkpoint failed and that the next tp_open will recover from the log. A full disk is no
 * error if nothing was committed since tp_open. */
TP_API tp_status tp_close(tp_db *db);

/* Frees the old versions that no snapshot needs, takes a checkpoint and trims the log, while other
 * threads go on. With sync=off it also makes every earlier commit durable. Checkpoints are
 * automatic, so a program need never call this. */
TP_API tp_status tp_checkpoint(tp_db *db);

/* ---- Transactions -------------------------------------------------------------------------- */

/* Begins a transaction; 0 is serializable and read-write. End it with exactly one call of
 * tp_commit or tp_rollback. It never waits for another transaction. A thread that has just come
 * through a crowded queue for a lock, and begins again at once, is paused for up to 200 ms so that
 * the queue can drain; TP_NO_WAIT, snapshot readers and a thread with another one open are not.
 *
 * TP_TOO_BIG  65,536 transactions are already open */
TP_API tp_status tp_begin(tp_db *db, unsigned flags, tp_txn **txn);

/* Ends the transaction, whatever it returns: the handle and the values it returned are gone.
 * TP_OK means that its changes, and all that it read, are as durable as sync= asks. With any other
 * status it has rolled back, with one exception that no database can avoid: if the log failed
 * while it held the commit record, the database halts, the message says that the outcome is
 * unknown, and after the next tp_open the transaction is there whole or not at all. */
TP_API tp_status tp_commit(tp_txn *txn);

/* Undoes the transaction and ends it, whatever it returns. An error means that the database has
 * halted and that the next tp_open will finish the undoing. NULL is TP_OK. */
TP_API tp_status tp_rollback(tp_txn *txn);

/* Begins, runs the body and commits. On a retryable status, from the body or from the transaction,
 * it rolls back, pauses for a short random time and starts again, so the body must be safe to
 * repeat. Any other status from the body rolls back and is returned; that is also how a body gives
 * up. The body must not end the transaction (TP_INVALID).
 *
 * Restarts cannot starve. The transaction keeps its age, and the oldest one is never a deadlock's
 * victim. At TP_SNAPSHOT, one that keeps losing locks the tables where it lost before it takes
 * its snapshot. TP_NO_WAIT and lock-timeout= leave the queue, and so give that promise up. */
TP_API tp_status tp_transact(tp_db *db, unsigned flags,
                             tp_status (*body)(tp_txn *txn, void *context), void *context);

/* One round of tp_transact, for a program that cannot put its work in a function: rolls back,
 * pauses, and replaces `*txn` with a new transaction that has the old one's flags and age.
 * TP_INVALID changes nothing; after any other failure there is no transaction. */
TP_API tp_status tp_retry(tp_txn **txn);

/* The flags that it began with. */
TP_API unsigned tp_txn_flags(const tp_txn *txn);

/* The number by which messages and the log name the transaction, as in "T42". It is 0 for a
 * read-only transaction, which appears in neither. */
TP_API uint64_t tp_txn_id(const tp_txn *txn);

/* Marks a point to come back to. A name may be used again; it then means the newest such mark.
 *
 * TP_TOO_BIG  the name is too long, or 1,048,576 savepoints are already set */
TP_API tp_status tp_savepoint(tp_txn *txn, const char *name);

/* Undoes what was done since the savepoint, table changes included, and forgets later savepoints.
 * The savepoint stays. So do all locks, open cursors and returned values.
 *
 * TP_NOT_FOUND  no such savepoint */
TP_API tp_status tp_rollback_to(tp_txn *txn, const char *name);

/* Forgets the savepoint and all later ones, keeping the changes.
 *
 * TP_NOT_FOUND  no such savepoint */
TP_API tp_status tp_release(tp_txn *txn, const char *name);

/* At TP_READ_COMMITTED, makes all reads see the commits so far and no later ones, until it is
 * called again or undone: a statement of several reads then sees one state. A transaction that
 * reads one snapshot moves it to the present, which is for use before its first read, say after
 * tp_lock. At other levels neither call does anything.
 *
 * TP_INVALID  a cursor is open on the snapshot that would end */
TP_API tp_status tp_pin_snapshot(tp_txn *txn);
TP_API tp_status tp_unpin_snapshot(tp_txn *txn);

/* ---- Tables -------------------------------------------------------------------------------- */

/* A tp_table stands for a name, of 1 to TP_MAX_NAME_SIZE bytes. It is valid until tp_close and is
 * never freed by the caller; one name always gives the same handle. While no table has the name,
 * reading or writing through the handle is TP_INVALID. A snapshot still sees a table that was
 * dropped after it was taken, and sees one that was created since as empty. */

/* Finds a committed table, without waiting. With TP_CREATE, a missing one is created in a
 * transaction of its own, which waits for any other that has created or looked for that name or
 * listed the tables. With TP_NAME_ONLY it gives the name's handle without looking for a table.
 *
 * TP_NOT_FOUND  no such table, and no flag */
TP_API tp_status tp_table_open(tp_db *db, const char *name, unsigned flags, tp_table **table);

/* Finds a table as this transaction sees it. This is a read, isolated like tp_get.
 *
 * TP_NOT_FOUND  no such table */
TP_API tp_status tp_table_find(tp_txn *txn, const char *name, tp_table **table);

/* Creates an empty table and locks it exclusively. A rollback removes it.
 *
 * TP_EXISTS  the name is taken */
TP_API tp_status tp_table_create(tp_txn *txn, const char *name, tp_table **table);

/* Locks a table exclusively and drops it, in a time that does not depend on its size. A rollback
 * brings it back. Its space is reused once the snapshots from about that time have ended.
 *
 * TP_NOT_FOUND  it is already gone */
TP_API tp_status tp_table_drop(tp_txn *txn, tp_table *table);

/* Opens a cursor whose keys are the names of the tables, in order. Its values are unspecified. */
TP_API tp_status tp_table_list(tp_txn *txn, tp_cursor **cursor);

/* The handle's name, which lasts until tp_close. */
TP_API const char *tp_table_name(const tp_table *table);

/* Tables whose names start with this belong to SQL. Anyone may read them. Creating, dropping or
 * writing one is TP_INVALID, except while the transaction has said that it means to. */
#define TP_RESERVED_PREFIX "sql:"
TP_API void tp_allow_reserved(tp_txn *txn, bool is_allowed);

/* ---- Keys and values ----------------------------------------------------------------------- */

/* Every call from here to tp_lock may wait for a lock, and so return a retryable status. A key has
 * 0 to TP_MAX_KEY_SIZE bytes, and a value 0 to TP_MAX_VALUE_SIZE. */

/* Reads a key. `value` may be NULL to ask only whether the key exists. The value is a copy that
 * lasts until the transaction ends, whatever the transaction does to the key.
 *
 * TP_BORROW      The value lasts only until the transaction's next call returns, so it may be an
 *                argument of that call. Use it to read much without growing the transaction.
 * TP_FOR_UPDATE  Locks the key as a write would, whether or not it exists, and reads the newest
 *                committed value. Use it before a write: two transactions that both read a key
 *                and then write it would deadlock, and with this flag they queue.
 * TP_FOR_SHARE   The same with a shared lock, at any level.
 * TP_LATEST      Takes no lock and reads the newest committed value, or the transaction's own, at
 *                any level. It is for data that some other lock is known to protect.
 * TP_AGAIN       Says that the transaction's last action read this key, and that this read takes
 *                its place. Only a recorded history heeds it.
 *
 * TP_NOT_FOUND  no such key */
TP_API tp_status tp_get(tp_txn *txn, tp_table *table, tp_bytes key, unsigned flags,
                        tp_bytes *value);

/* Inserts a key or replaces its value.
 *
 * TP_EXISTS  the key is there, and TP_NO_OVERWRITE was given; it stays locked */
TP_API tp_status tp_put(tp_txn *txn, tp_table *table, tp_bytes key, tp_bytes value, unsigned flags);

/* Deletes a key.
 *
 * TP_NOT_FOUND  no such key; it stays locked */
TP_API tp_status tp_delete(tp_txn *txn, tp_table *table, tp_bytes key);

/* Opens a cursor on the keys in [from, to). NULL is unbounded. The bounds are copied, and may be
 * one byte longer than a key, since a key followed by a zero byte is the least one above it.
 *
 * A cursor sees its transaction's writes, including those made while it is open. A serializable
 * cursor locks the span from its start to the last row that it returned, or to its bound once it
 * has run out, and no further; only a row inserted in the very instant of a step can leave the
 * lock reaching to the row after it.
 *
 * TP_REVERSE     Starts at the greatest key.
 * TP_FOR_UPDATE  Locks exclusively what it passes, as tp_get does.
 * TP_LATEST      Takes no lock, and sees the commits before this call. */
TP_API tp_status tp_cursor_open(tp_txn *txn, tp_table *table, const tp_bytes *from,
                                const tp_bytes *to, unsigned flags, tp_cursor **cursor);

/* Moves to the next row. `key` and `value` may be NULL. They last until the cursor's next call or
 * the transaction's end, and may be passed to tp_put and tp_delete.
 *
 * TP_NOT_FOUND  follows the last row, and is then returned for good
 * TP_INVALID    the transaction has ended, or has dropped the table */
TP_API tp_status tp_cursor_next(tp_cursor *cursor, tp_bytes *key, tp_bytes *value);

/* Frees a cursor, before or after its transaction ends, but before tp_close. Its locks stay with
 * the transaction. NULL is ignored. */
TP_API void tp_cursor_close(tp_cursor *cursor);

/* ---- Explicit locks ------------------------------------------------------------------------ */

typedef enum {
    TP_LOCK_IS = 1,  /* will read parts; conflicts with X */
    TP_LOCK_IX = 2,  /* will write parts; conflicts with S, SIX and X */
    TP_LOCK_S = 3,   /* reads all; conflicts with IX, SIX and X */
    TP_LOCK_SIX = 4, /* reads all and will write parts; goes only with IS */
    TP_LOCK_X = 5    /* writes all; conflicts with every mode */
} tp_lock_mode;

/* Locks a key, a whole table (`key` is NULL) or the database (both are NULL) until the transaction
 * ends, with the intention locks above it. A lock already held is upgraded. A key has no parts, so
 * it takes only S and X. Reads and writes lock for themselves; this is for taking locks early, in
 * a fixed order or in bulk. */
TP_API tp_status tp_lock(tp_txn *txn, tp_table *table, const tp_bytes *key, tp_lock_mode mode);

/* The same, but where it would have to wait it is TP_BUSY, and the transaction goes on. */
TP_API tp_status tp_try_lock(tp_txn *txn, tp_table *table, const tp_bytes *key, tp_lock_mode mode);

/* What a transaction locks: a key, the keys in [key, limit), or with neither the whole table. */
typedef struct {
    tp_table *table;
    const tp_bytes *key;
    const tp_bytes *limit; /* NULL unless `is_range`, and then NULL is unbounded, as `key` may be */
    bool is_range;
    tp_lock_mode mode;
} tp_lock_target;

/* Takes all of the locks together, and holds none of them while it waits. This is how a transaction
 * declares its locks under conservative-2pl, and whole tables under tree; tp_lock is a claim of one
 * there. Until its first read or write it may claim more, but since it then holds locks, having to
 * wait is TP_CONFLICT. Under the other protocols this is tp_lock for each target in turn.
 *
 * TP_TOO_BIG  more than 1,048,576 targets */
TP_API tp_status tp_claim(tp_txn *txn, const tp_lock_target *targets, size_t count);

/* Weakens the transaction's lock on a target to the target's mode, and tp_unlock gives it up. For a
 * range they act on each of its locks that lie within it, though tp_unlock with the mode TP_LOCK_S
 * leaves the exclusive ones. Where protocol= forbids that, or the lock
 * is not held, or a table still has locks on keys, it is TP_INVALID and the transaction fails. */
TP_API tp_status tp_downgrade(tp_txn *txn, const tp_lock_target *target);
TP_API tp_status tp_unlock(tp_txn *txn, const tp_lock_target *target);

typedef struct {
    tp_bytes parent;
    tp_bytes child;
} tp_tree_edge;

/* Under protocol=tree, replaces the tree over a table's keys, which need not exist. A key may have
 * several parents. If `adopter` is not NULL, it is the parent of every key that no edge names. The
 * call waits for all who are using the table. The tree is copied, and lasts until tp_close.
 *
 * TP_INVALID  the edges form a cycle, or the protocol is another */
TP_API tp_status tp_declare_tree(tp_table *table, const tp_tree_edge *edges, size_t count,
                                 const tp_bytes *adopter);

/* Under a protocol that lets transactions use uncommitted data, waits until all that this one has
 * read is committed, and gives a retryable status if it never will be. Call it before trusting what
 * was read without committing, as tp_transact does when its body gives up. */
TP_API tp_status tp_confirm_reads(tp_txn *txn);

/* Puts a limit of your own on the transaction's waits, beside lock-timeout=. While it waits for a
 * lock, its thread calls `patience` with the time waited so far. The answer is how long to wait
 * before asking again; 0 gives up, with TP_TIMEOUT. Of the library it may call only tp_lock_list
 * and tp_prepared_list. NULL, as at
 * first, waits for good. */
TP_API void tp_set_patience(tp_txn *txn, uint64_t (*patience)(void *context, uint64_t waited_us),
                            void *context);

/* Makes a waiting transaction ask `patience` now. Safe from any thread and from a signal handler,
 * and harmless after the transaction has ended, until tp_close. */
TP_API void tp_nudge(tp_txn *txn);

/* ---- Seeing locks and waits ---------------------------------------------------------------- */

/* Gives the locks that the transaction takes from now on a number of your own, 0 at first, by which
 * the calls below tell you what part of your program took them. */
TP_API void tp_set_step(tp_txn *txn, uint32_t step);

typedef enum {
    TP_ON_DATABASE = 0,
    TP_ON_TABLE = 1,
    TP_ON_KEY = 2,
    TP_ON_RANGE = 3,
    TP_ON_CONTENTS = 4, /* under phantoms=table, the item that stands for which keys a table has */
    TP_ON_TRANSACTION = 5 /* a wait for the rival's end; `table` is NULL */
} tp_lock_scope;

/* Another transaction's lock that is in the way. If it is not granted, it is ahead in the queue. */
typedef struct {
    uint64_t txn;
    uint32_t step;
    tp_lock_mode mode;
    bool is_granted;
} tp_lock_rival;

/* Later releases add fields at the end only. */
typedef struct {
    uint64_t txn; /* as tp_txn_id gives it */
    uint32_t step;
    tp_lock_scope scope;
    const char *table; /* until tp_close. NULL for the database, empty for the list of tables. */
    tp_bytes key;      /* or a range's least key */
    tp_bytes limit;    /* the key after a range; NULL data if there is none */
    tp_lock_mode mode;
    bool is_granted;
    uint64_t waited_us; /* so far, in tp_lock_list */
    const tp_lock_rival *rivals;
    size_t rival_count; /* 0 if it is granted */
} tp_lock_info;

/* Calls `visit` for each lock that a transaction holds or waits for, in order of transaction, table
 * and key. A `txn` of 0 means all of them. The locks are copied first, so `visit` may call the
 * library; any status from it but TP_OK ends the list and is returned. Others pause for the copy,
 * though only briefly with TP_WAITING, which leaves out the granted locks. Safe from any thread. */
TP_API tp_status tp_lock_list(tp_db *db, uint64_t txn, unsigned flags,
                              tp_status (*visit)(const tp_lock_info *lock, void *context),
                              void *context);

/* The parts of what tp_last_error() said of the transaction's last retryable status, from 0; NULL
 * past the last. They last until its next call. Each has one rival.
 *
 * TP_BUSY, TP_TIMEOUT  the lock that it could not get
 * TP_DEADLOCK          each wait of the cycle, its own first; the rival of one waits in the next
 * TP_CONFLICT          the key that the rival changed, or with no rival the table that was dropped
 */
TP_API const tp_lock_info *tp_txn_cause(const tp_txn *txn, size_t index);

/* ---- Two-phase commit ---------------------------------------------------------------------- */

/* Votes to commit, under a name of 1 to TP_MAX_NAME_SIZE bytes, and ends the handle whatever it
 * returns. TP_OK means that the transaction is on the disk, even with sync=off, and will commit if
 * asked. It keeps all of its locks, through tp_close, a crash or a backup, until one of the next
 * two calls names it. Any other status is a vote of no, and it has rolled back, with the exception
 * that tp_commit has. `note`, of up to 64 KiB, is kept with it for tp_prepared_list.
 *
 * TP_EXISTS       a prepared transaction has that name
 * TP_UNSUPPORTED  protocol= cannot promise to commit */
TP_API tp_status tp_prepare(tp_txn *txn, const char *name, tp_bytes note);

/* Each is safe from any thread, and durable when it returns TP_OK, even with sync=off.
 *
 * TP_NOT_FOUND  no prepared transaction has the name
 * TP_BUSY       another call is preparing or ending it */
TP_API tp_status tp_commit_prepared(tp_db *db, const char *name);
TP_API tp_status tp_rollback_prepared(tp_db *db, const char *name);

/* Later releases add fields at the end only. */
typedef struct {
    const char *name;
    uint64_t txn;
    uint64_t prepared_at_us; /* since 1970 */
    uint64_t age_us;
    tp_bytes note;
} tp_prepared_info;

/* Calls `visit` for a copy of each prepared transaction, oldest first. Any status from it but TP_OK
 * ends the list and is returned. */
TP_API tp_status tp_prepared_list(
    tp_db *db, tp_status (*visit)(const tp_prepared_info *prepared, void *context), void *context);

/* ---- For layers above ---------------------------------------------------------------------- */

typedef struct {
    /* Called once, while other callers wait. Either may run transactions, and attach no more. */
    tp_status (*create)(tp_db *db, void **state);
    void (*destroy)(tp_db *db, void *state); /* first thing in tp_close, newest first */
} tp_attachment;

/* Gives the state that all users of the database share under `kind`, an address that outlasts it.
 */
TP_API tp_status tp_db_attach(tp_db *db, const tp_attachment *kind, void **state);

/* Puts a table under rigorous two-phase locking whatever protocol= says, outside every rule about
 * claims and phases, and out of history=. It is for a layer's own bookkeeping, as SQL's definitions
 * are, and is not serialized with other tables. Call it before any transaction uses the table. */
TP_API void tp_table_set_apart(tp_table *table);

/* Says how the table's keys are laid out, in up to 1,024 bytes that history= records beside its
 * name. Only the first call for a handle counts. */
TP_API tp_status tp_table_annotate(tp_table *table, const char *layout);

/* What protocol= means to a program. */
#define TP_READERS_USE_SNAPSHOTS 0x1U /* as TP_READ_ONLY says; else they may wait and abort */
#define TP_NEEDS_CLAIMS 0x2U          /* conservative-2pl and tree: see tp_claim */
#define TP_ONLY_SERIALIZABLE 0x4U     /* every level is raised to it, and TP_LATEST is ignored */
#define TP_SHOWS_UNCOMMITTED 0x8U     /* see tp_confirm_reads */
#define TP_CAN_PREPARE 0x10U
TP_API unsigned tp_db_traits(const tp_db *db);

/* A descriptor of the database's directory, for openat(), until tp_close. Do not close it. */
TP_API int tp_db_directory(const tp_db *db);

/* ---- Statistics and checking --------------------------------------------------------------- */

/* Later releases add fields at the end of these two structs only. Pass sizeof the struct, and a
 * program keeps working with them. Counts of events start at tp_open. */
typedef struct {
    uint64_t format_version;
    uint64_t page_size;
    uint64_t data_bytes; /* the data file */
    uint64_t used_pages; /* those that hold tables and the list of tables */
    uint64_t log_bytes;  /* log records not yet trimmed */
    uint64_t cache_bytes;
    uint64_t page_reads;
    uint64_t page_writes;
    uint64_t log_written_bytes;
    uint64_t log_syncs;
    uint64_t checkpoints;
    uint64_t failed_checkpoints;
    uint64_t open_transactions;
    uint64_t commits;   /* read-only transactions included */
    uint64_t rollbacks; /* failed transactions included */
    uint64_t restarts;  /* by tp_transact */
    uint64_t conflicts;
    uint64_t deadlocks;
    uint64_t lock_waits;
    uint64_t lock_timeouts;
    uint64_t lock_escalations;
    uint64_t waiting_transactions; /* those queued for a lock now */
    uint64_t old_versions;         /* held in memory now */
    uint64_t recovery_log_bytes;   /* log that tp_open replayed */
    uint64_t recovery_redone;      /* committed transactions in that log */
    uint64_t recovery_undone;      /* unfinished transactions that tp_open rolled back */
} tp_db_stats;

typedef struct {
    uint64_t rows;
    uint64_t key_bytes;
    uint64_t value_bytes;
    uint64_t pages; /* now, whatever the transaction sees; overflow pages included */
    uint64_t depth; /* likewise; 1 is a single leaf */
} tp_table_stats;

/* Fills in the first `size` bytes of `stats`. Safe from any thread while work goes on; the figures
 * are then not all from the same instant. */
TP_API tp_status tp_db_stat(tp_db *db, tp_db_stats *stats, size_t size);

/* The same for one table. It reads every row, isolated like a cursor. */
TP_API tp_status tp_table_stat(tp_txn *txn, tp_table *table, tp_table_stats *stats, size_t size);

/* Roughly how many rows a table has now, committed or not, from a few of its pages. It takes no
 * lock, and a table that does not exist has none. */
TP_API tp_status tp_table_estimate(tp_txn *txn, tp_table *table, uint64_t *rows);

/* Every option in force, in the form that tp_open takes. The text lasts until tp_close. */
TP_API const char *tp_db_options(const tp_db *db);

/* Verifies every page against its checksum, the structure and key order of every table, the
 * accounting of pages, and every log record still needed. `report`, which may be NULL, is called
 * with one line for each problem, and must not call the library. Writers wait until it is done.
 *
 * TP_CORRUPT  at least one problem was found */
TP_API tp_status tp_check(tp_db *db, void (*report)(const char *problem, void *context),
                          void *context);

#ifdef __cplusplus
}
#endif

#include "twophase_recovery.h"

#endif
