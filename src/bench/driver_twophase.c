/* driver_twophase.c: twophase as any program sees it, through the public header.
 *
 * The database may be a user's. Our table is told from theirs by a mark under the empty key, which
 * is committed together with the table and sorts before every row that the workloads look at. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "bench/driver.h"

#define TABLE_NAME "twophase-bench"
#define MARK "Made by twophase bench, whose next run replaces this table."

static const tp_bytes mark_key = {"", 0};
static const tp_bytes mark = {MARK, sizeof MARK - 1};

typedef struct {
    tp_db *db;
    tp_table *table;
    bool keep;
} store;

typedef struct {
    tp_db *db;
    tp_table *table;
    tp_txn *txn;
    bench_body body;
    void *context;
} session;

/* Drops the named table if an earlier run left it. TP_EXISTS if it is someone else's. */
static tp_status drop_leftover(tp_txn *txn, const char *name)
{
    tp_table *table;
    tp_status rc = tp_table_find(txn, name, &table);
    if (rc != TP_OK)
        return rc == TP_NOT_FOUND ? TP_OK : rc;
    tp_bytes found;
    rc = tp_get(txn, table, mark_key, 0, &found);
    if (rc != TP_OK)
        return rc == TP_NOT_FOUND ? TP_EXISTS : rc;
    if (found.size != mark.size || memcmp(found.data, mark.data, mark.size) != 0)
        return TP_EXISTS;
    return tp_table_drop(txn, table);
}

static tp_status create_table(tp_txn *txn, void *context)
{
    tp_table **table = context;
    char name[TP_MAX_NAME_SIZE + 1] = TABLE_NAME;
    tp_status rc = drop_leftover(txn, name);
    for (uint64_t number = 2; rc == TP_EXISTS; number++) {
        snprintf(name, sizeof name, TABLE_NAME "-%" PRIu64, number);
        rc = drop_leftover(txn, name);
    }
    if (rc == TP_OK)
        rc = tp_table_create(txn, name, table);
    return rc == TP_OK ? tp_put(txn, *table, mark_key, mark, 0) : rc;
}

static tp_status drop_table(tp_txn *txn, void *table)
{
    return tp_table_drop(txn, table);
}

static tp_status open_store(void *opaque, const bench_settings *settings)
{
    store *self = opaque;
    char options[64];
    snprintf(options, sizeof options, "cache=%" PRIu64 ",sync=%s", settings->cache_bytes,
             settings->sync ? "on" : "off");
    self->keep = settings->keep;
    tp_status rc =
        tp_open(settings->dir, settings->options != NULL ? settings->options : options, &self->db);
    if (rc == TP_OK)
        rc = tp_transact(self->db, 0, create_table, &self->table);
    if (rc != TP_OK)
        self->table = NULL;
    return rc;
}

static tp_status settle(void *opaque)
{
    const store *self = opaque;
    return tp_checkpoint(self->db);
}

static tp_status close_store(void *opaque)
{
    const store *self = opaque;
    tp_status rc = TP_OK;
    if (self->table != NULL && !self->keep)
        rc = tp_transact(self->db, 0, drop_table, self->table);
    tp_status closed = tp_close(self->db);
    return closed != TP_OK ? closed : rc;
}

static tp_status attach(void *opaque, void *opaque_store)
{
    const store *shared = opaque_store;
    *(session *)opaque = (session){.db = shared->db, .table = shared->table};
    return TP_OK;
}

static tp_status run_body(tp_txn *txn, void *opaque)
{
    session *self = opaque;
    self->txn = txn;
    return self->body(self->context);
}

static tp_status transact(void *opaque, bool read_only, bench_body body, void *context)
{
    session *self = opaque;
    self->body = body;
    self->context = context;
    return tp_transact(self->db, read_only ? TP_READ_ONLY : 0, run_body, self);
}

static tp_status get(void *opaque, tp_bytes key, bool for_update, tp_bytes *value)
{
    const session *self = opaque;
    return tp_get(self->txn, self->table, key, TP_BORROW | (for_update ? TP_FOR_UPDATE : 0), value);
}

static tp_status put(void *opaque, tp_bytes key, tp_bytes value)
{
    const session *self = opaque;
    return tp_put(self->txn, self->table, key, value, 0);
}

static tp_status scan(void *opaque, tp_bytes from, uint64_t limit, bench_visit visit, void *context)
{
    const session *self = opaque;
    tp_cursor *cursor;
    tp_status rc = tp_cursor_open(self->txn, self->table, &from, NULL, 0, &cursor);
    for (; rc == TP_OK && limit > 0; limit--) {
        tp_bytes key;
        tp_bytes value;
        rc = tp_cursor_next(cursor, &key, &value);
        if (rc == TP_OK)
            rc = visit(key, value, context);
    }
    tp_cursor_close(cursor);
    return rc == TP_NOT_FOUND ? TP_OK : rc;
}

const bench_driver bench_twophase = {
    .name = "twophase",
    .version = tp_version,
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
