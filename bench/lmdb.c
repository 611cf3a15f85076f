/* lmdb.c: LMDB, with one writer at a time and a read transaction that each session reuses.
 *
 * Without sync it also gets MDB_WRITEMAP. A power cut can then damage its file, which twophase
 * does not allow itself, but that is how it is run by those who want speed. */
#include <lmdb.h>

#include "base/error.h"
#include "engines.h"

/* The map only reserves addresses, so it can be generous to pages that wait to be reused. */
#define MAP_BYTES_PER_CACHE_BYTE 8

typedef struct {
    MDB_env *env;
    MDB_dbi table;
} store;

typedef struct {
    store shared;
    MDB_txn *reader;    /* reset between transactions */
    MDB_cursor *cursor; /* the reader's */
    MDB_txn *txn;       /* the reader, or a writer */
} session;

static tp_status status_of(int error)
{
    if (error == MDB_SUCCESS)
        return TP_OK;
    return TP_FAIL(error == MDB_NOTFOUND ? TP_NOT_FOUND : TP_IO, "LMDB: %s", mdb_strerror(error));
}

static MDB_val val_of(tp_bytes bytes)
{
    return (MDB_val){bytes.size, (void *)bytes.data};
}

static tp_bytes bytes_of(MDB_val val)
{
    return (tp_bytes){val.mv_data, val.mv_size};
}

static const char *version(void)
{
    return mdb_version(NULL, NULL, NULL);
}

static int open_table(store *self)
{
    MDB_txn *txn;
    int error = mdb_txn_begin(self->env, NULL, 0, &txn);
    if (error != 0)
        return error;
    error = mdb_dbi_open(txn, NULL, 0, &self->table);
    if (error == 0)
        return mdb_txn_commit(txn);
    mdb_txn_abort(txn);
    return error;
}

static tp_status open_store(void *opaque, const bench_settings *settings)
{
    store *self = opaque;
    unsigned flags = MDB_NOTLS | (settings->sync ? MDB_NOMEMINIT : MDB_NOSYNC | MDB_WRITEMAP);
    int error = mdb_env_create(&self->env);
    if (error == 0)
        error = mdb_env_set_mapsize(self->env, settings->cache_bytes * MAP_BYTES_PER_CACHE_BYTE);
    if (error == 0)
        error = mdb_env_set_maxreaders(self->env, BENCH_MAX_THREADS + 1);
    if (error == 0)
        error = mdb_env_open(self->env, settings->dir, flags, 0600);
    return status_of(error == 0 ? open_table(self) : error);
}

static tp_status settle(void *opaque)
{
    const store *self = opaque;
    return status_of(mdb_env_sync(self->env, 1));
}

static tp_status close_store(void *opaque)
{
    const store *self = opaque;
    if (self->env != NULL)
        mdb_env_close(self->env);
    return TP_OK;
}

static tp_status attach(void *opaque, void *opaque_store)
{
    session *self = opaque;
    self->shared = *(const store *)opaque_store;
    int error = mdb_txn_begin(self->shared.env, NULL, MDB_RDONLY, &self->reader);
    if (error == 0) {
        error = mdb_cursor_open(self->reader, self->shared.table, &self->cursor);
        mdb_txn_reset(self->reader);
    }
    return status_of(error);
}

static void detach(void *opaque)
{
    const session *self = opaque;
    if (self->cursor != NULL)
        mdb_cursor_close(self->cursor);
    if (self->reader != NULL)
        mdb_txn_abort(self->reader);
}

static tp_status transact(void *opaque, bool read_only, bench_body body, void *context)
{
    session *self = opaque;
    self->txn = self->reader;
    int error = read_only ? mdb_txn_renew(self->reader)
                          : mdb_txn_begin(self->shared.env, NULL, 0, &self->txn);
    if (error != 0)
        return status_of(error);
    tp_status rc = body(context);
    if (read_only)
        mdb_txn_reset(self->reader);
    else if (rc == TP_OK)
        rc = status_of(mdb_txn_commit(self->txn));
    else
        mdb_txn_abort(self->txn);
    return rc;
}

static tp_status get(void *opaque, tp_bytes key, bool for_update, tp_bytes *value)
{
    (void)for_update; /* a writer already excludes every other */
    const session *self = opaque;
    MDB_val wanted = val_of(key);
    MDB_val found = {0};
    int error = mdb_get(self->txn, self->shared.table, &wanted, &found);
    *value = bytes_of(found);
    return status_of(error);
}

static tp_status put(void *opaque, tp_bytes key, tp_bytes value)
{
    const session *self = opaque;
    MDB_val row[] = {val_of(key), val_of(value)};
    return status_of(mdb_put(self->txn, self->shared.table, &row[0], &row[1], 0));
}

static tp_status scan(void *opaque, tp_bytes from, uint64_t limit, bench_visit visit, void *context)
{
    const session *self = opaque;
    TP_ASSERT(self->txn == self->reader);
    MDB_val key = val_of(from);
    MDB_val value;
    tp_status rc = status_of(mdb_cursor_renew(self->reader, self->cursor));
    for (MDB_cursor_op move = MDB_SET_RANGE; rc == TP_OK && limit > 0; move = MDB_NEXT, limit--) {
        int error = mdb_cursor_get(self->cursor, &key, &value, move);
        if (error != 0)
            return error == MDB_NOTFOUND ? TP_OK : status_of(error);
        rc = visit(bytes_of(key), bytes_of(value), context);
    }
    return rc;
}

const bench_driver bench_lmdb = {
    .name = "lmdb",
    .version = version,
    .store_size = sizeof(store),
    .session_size = sizeof(session),
    .open = open_store,
    .settle = settle,
    .close = close_store,
    .attach = attach,
    .detach = detach,
    .transact = transact,
    .get = get,
    .put = put,
    .scan = scan,
};
