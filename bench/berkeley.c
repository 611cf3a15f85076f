/* berkeley.c: Berkeley DB's transactional B-tree, in a private environment. */
#include <db.h>

#include "base/error.h"
#include "bench/row.h"
#include "engines.h"

#define PAGE_BYTES 4096
#define LOG_BUFFER_BYTES (4 * TP_MIB)
#define LOG_FILE_BYTES (64 * TP_MIB) /* each new file costs a flush, even without sync */
#define LOCK_BUCKETS 65536
#define BULK_BYTES (20 * TP_KIB) /* the least that gets a scan of 100 rows in one call */

typedef struct {
    DB_ENV *env;
    DB *table;
} store;

typedef struct {
    store shared;
    DB_TXN *txn;
    uint8_t value[BENCH_MAX_VALUE_SIZE];
    uint32_t bulk[BULK_BYTES / sizeof(uint32_t)];
} session;

static tp_status status_of(int error)
{
    if (error == 0)
        return TP_OK;
    if (error == DB_LOCK_DEADLOCK)
        return TP_DEADLOCK; /* routine, so it is not charged for a message that nobody reads */
    return TP_FAIL(error == DB_NOTFOUND ? TP_NOT_FOUND : TP_IO, "Berkeley DB: %s",
                   db_strerror(error));
}

static DBT input(tp_bytes bytes)
{
    return (DBT){.data = (void *)bytes.data, .size = (uint32_t)bytes.size};
}

/* A handle that threads share cannot return bytes in memory of its own. */
static DBT output(void *buffer, uint32_t capacity)
{
    return (DBT){.data = buffer, .ulen = capacity, .flags = DB_DBT_USERMEM};
}

static const char *version(void)
{
    return db_version(NULL, NULL, NULL);
}

static int configure(DB_ENV *env, const bench_settings *settings)
{
    const uint64_t gib = 1024 * TP_MIB;
    int error = env->set_cachesize(env, (uint32_t)(settings->cache_bytes / gib),
                                   (uint32_t)(settings->cache_bytes % gib), 1);
    if (error == 0)
        error = env->set_lg_bsize(env, LOG_BUFFER_BYTES);
    if (error == 0)
        error = env->set_lg_max(env, LOG_FILE_BYTES);
    if (error == 0)
        error = env->set_lk_tablesize(env, LOCK_BUCKETS);
    if (error == 0)
        error = env->set_lk_detect(env, DB_LOCK_YOUNGEST);
    if (error == 0)
        error = env->set_tx_max(env, BENCH_MAX_THREADS + 1);
    if (error != 0)
        return error;
    /* A log that is already zeroed needs no metadata flush. Without sync, a commit is still handed
     * to the kernel, so that it survives the process as twophase's does. */
    return settings->sync ? env->log_set_config(env, DB_LOG_ZERO, 1)
                          : env->set_flags(env, DB_TXN_WRITE_NOSYNC, 1);
}

static tp_status open_store(void *opaque, const bench_settings *settings)
{
    const uint32_t subsystems = DB_INIT_LOCK | DB_INIT_LOG | DB_INIT_MPOOL | DB_INIT_TXN;
    const uint32_t flags = DB_CREATE | DB_THREAD;
    store *self = opaque;
    int error = db_env_create(&self->env, 0);
    if (error == 0)
        error = configure(self->env, settings);
    if (error == 0)
        error = self->env->open(self->env, settings->dir, flags | subsystems | DB_PRIVATE, 0600);
    if (error == 0)
        error = db_create(&self->table, self->env, 0);
    if (error == 0)
        error = self->table->set_pagesize(self->table, PAGE_BYTES);
    if (error == 0)
        error = self->table->open(self->table, NULL, "accounts.db", NULL, DB_BTREE,
                                  flags | DB_AUTO_COMMIT, 0600);
    return status_of(error);
}

static tp_status settle(void *opaque)
{
    const store *self = opaque;
    return status_of(self->env->txn_checkpoint(self->env, 0, 0, DB_FORCE));
}

/* The files are about to be removed, so there is no point in writing the cache out. */
static tp_status close_store(void *opaque)
{
    const store *self = opaque;
    int table_error = self->table != NULL ? self->table->close(self->table, DB_NOSYNC) : 0;
    int env_error = self->env != NULL ? self->env->close(self->env, 0) : 0;
    return status_of(table_error != 0 ? table_error : env_error);
}

static tp_status attach(void *opaque, void *opaque_store)
{
    session *self = opaque;
    self->shared = *(const store *)opaque_store;
    return TP_OK;
}

static tp_status transact(void *opaque, bool read_only, bench_body body, void *context)
{
    (void)read_only; /* a reader locks pages like any other transaction, and logs nothing */
    session *self = opaque;
    for (;;) {
        int error = self->shared.env->txn_begin(self->shared.env, NULL, &self->txn, 0);
        if (error != 0)
            return status_of(error);
        tp_status rc = body(context);
        if (rc == TP_OK)
            return status_of(self->txn->commit(self->txn, 0));
        error = self->txn->abort(self->txn);
        if (error != 0)
            return status_of(error);
        if (rc != TP_DEADLOCK)
            return rc;
    }
}

static tp_status get(void *opaque, tp_bytes key, bool for_update, tp_bytes *value)
{
    session *self = opaque;
    DB *table = self->shared.table;
    DBT wanted = input(key);
    DBT found = output(self->value, sizeof self->value);
    int error = table->get(table, self->txn, &wanted, &found, for_update ? DB_RMW : 0);
    *value = (tp_bytes){found.data, found.size};
    return status_of(error);
}

static tp_status put(void *opaque, tp_bytes key, tp_bytes value)
{
    const session *self = opaque;
    DB *table = self->shared.table;
    DBT row[] = {input(key), input(value)};
    return status_of(table->put(table, self->txn, &row[0], &row[1], 0));
}

static tp_status visit_bulk(DBT *bulk, uint64_t *limit, bench_visit visit, void *context)
{
    tp_status rc = TP_OK;
    void *position;
    DB_MULTIPLE_INIT(position, bulk);
    for (; rc == TP_OK && *limit > 0; (*limit)--) {
        tp_bytes key;
        tp_bytes value;
        DB_MULTIPLE_KEY_NEXT(position, bulk, key.data, key.size, value.data, value.size);
        if (position == NULL)
            break;
        rc = visit(key, value, context);
    }
    return rc;
}

static tp_status scan(void *opaque, tp_bytes from, uint64_t limit, bench_visit visit, void *context)
{
    session *self = opaque;
    DBC *cursor;
    tp_status rc = status_of(self->shared.table->cursor(self->shared.table, self->txn, &cursor, 0));
    if (rc != TP_OK)
        return rc;
    TP_ASSERT(from.size <= sizeof self->value);
    tp_bytes_put(self->value, from);
    DBT key = output(self->value, sizeof self->value);
    key.size = (uint32_t)from.size;
    for (uint32_t move = DB_SET_RANGE; rc == TP_OK && limit > 0; move = DB_NEXT) {
        DBT bulk = output(self->bulk, sizeof self->bulk);
        int error = cursor->get(cursor, &key, &bulk, move | DB_MULTIPLE_KEY);
        if (error == DB_NOTFOUND)
            break;
        rc = error == 0 ? visit_bulk(&bulk, &limit, visit, context) : status_of(error);
    }
    int error = cursor->close(cursor);
    return rc == TP_OK ? status_of(error) : rc;
}

const bench_driver bench_berkeley = {
    .name = "berkeley",
    .version = version,
    .store_size = sizeof(store),
    .session_size = sizeof(session),
    .open = open_store,
    .settle = settle,
    .close = close_store,
    .attach = attach,
    .transact = transact,
    .get = get,
    .put = put,
    .scan = scan,
};
