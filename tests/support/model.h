/* model.h: a database in plain arrays, to compare the real one with.
 *
 * Keys come from one sorted list and are known by their index in it; a value is known by its size
 * and the tag of its pattern. So a snapshot or a savepoint of the model is a struct assignment. */
#ifndef TP_TESTS_SUPPORT_MODEL_H
#define TP_TESTS_SUPPORT_MODEL_H

#include "support/check.h"
#include "support/random.h"

#define MODEL_KEYS 1500
#define MODEL_TABLES 4

typedef struct {
    uint32_t tag; /* 0 if the key is absent */
    uint32_t size;
} model_row;

typedef struct {
    uint32_t birth; /* differs for each table ever created, and is 0 if there is none */
    model_row rows[MODEL_KEYS];
} model_table;

typedef struct {
    model_table tables[MODEL_TABLES];
} model_state;

/* A real cursor, and the span of keys that it has yet to pass. */
typedef struct {
    tp_cursor *real; /* NULL while closed */
    size_t table;
    uint32_t birth;
    size_t from;
    size_t to;
    bool reverse;
    bool ended;
} model_cursor;

/* In the order of the names. */
extern const char *const model_table_names[MODEL_TABLES];

/* Makes the list of keys: the empty one, the longest, and families that share long prefixes. */
void model_choose_keys(test_random *random);
tp_bytes model_key(size_t index);

/* Fails unless tp_get agrees with the row. */
void model_check_get(tp_txn *txn, tp_table *table, size_t key, unsigned flags, model_row row);

/* Opens a cursor with random bounds and direction. The caller sets `table` and `birth`. */
model_cursor model_cursor_open(tp_txn *txn, tp_table *table, unsigned flags, test_random *random);

/* Fails unless the next row agrees with the model. Returns its key, or MODEL_KEYS at the end. */
size_t model_cursor_next(model_cursor *cursor, const model_table *table);

void model_cursor_close(model_cursor *cursor);

/* Fails unless the transaction sees exactly this state: the list of tables, rows and statistics. */
void model_check_all(tp_txn *txn, const model_state *state);

#endif
