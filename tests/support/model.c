#include "support/model.h"

#include <stdlib.h>
#include <string.h>

#include "support/data.h"

#define FAMILIES 6

const char *const model_table_names[MODEL_TABLES] = {"a", "a b", "ab", "\xff\x01"};

typedef struct {
    size_t size;
    uint8_t bytes[TP_MAX_KEY_SIZE + 1]; /* a zero byte follows, which makes the least key above */
} stored_key;

static stored_key keys[MODEL_KEYS];

/* ---- Keys ---------------------------------------------------------------------------------- */

static int compare_keys(const void *left, const void *right)
{
    const stored_key *a = left;
    const stored_key *b = right;
    int order = memcmp(a->bytes, b->bytes, a->size < b->size ? a->size : b->size);
    return order != 0 ? order : (a->size > b->size) - (a->size < b->size);
}

/* Few values, so that keys tie for long; and those at which signed or padded comparisons err. */
static void fill_awkwardly(uint8_t *bytes, size_t size, test_random *random)
{
    static const uint8_t awkward[] = {0x00, 0x00, 0x01, 'k', 0x7F, 0x80, 0xFF, 0xFF};
    for (size_t i = 0; i < size; i++)
        bytes[i] = awkward[test_random_below(random, sizeof awkward)];
}

static void invent_key(stored_key *key, const stored_key *family, test_random *random)
{
    size_t tail = test_random_below(random, test_one_in(random, 30) ? TP_MAX_KEY_SIZE : 9);
    if (tail > TP_MAX_KEY_SIZE - family->size)
        tail = TP_MAX_KEY_SIZE - family->size;
    *key = *family;
    fill_awkwardly(key->bytes + key->size, tail, random);
    key->size += tail;
}

static bool is_new(size_t index)
{
    for (size_t i = 0; i < index; i++) {
        if (keys[i].size == keys[index].size && compare_keys(&keys[i], &keys[index]) == 0)
            return false;
    }
    return true;
}

void model_choose_keys(test_random *random)
{
    static const size_t prefix_sizes[FAMILIES] = {0, 3, 7, 60, 900, TP_MAX_KEY_SIZE - 4};
    memset(keys, 0, sizeof keys);
    size_t count = 0;
    for (; count < FAMILIES; count++) {
        keys[count].size = prefix_sizes[count];
        fill_awkwardly(keys[count].bytes, keys[count].size, random);
    }
    keys[count++].size = TP_MAX_KEY_SIZE;
    memset(keys[count].bytes, 0xFF, TP_MAX_KEY_SIZE);
    keys[count++].size = TP_MAX_KEY_SIZE;
    while (count < MODEL_KEYS) {
        invent_key(&keys[count], &keys[test_random_below(random, FAMILIES)], random);
        if (is_new(count))
            count++;
    }
    qsort(keys, MODEL_KEYS, sizeof keys[0], compare_keys);
}

tp_bytes model_key(size_t index)
{
    return (tp_bytes){keys[index].bytes, keys[index].size};
}

/* ---- Reading ------------------------------------------------------------------------------- */

static void check_value(tp_bytes value, model_row row)
{
    assert_equal(value.size, row.size);
    assert_equal((uintptr_t)value.data % 8, 0);
    assert_that(test_is_pattern(value, row.size, row.tag));
}

void model_check_get(tp_txn *txn, tp_table *table, size_t key, unsigned flags, model_row row)
{
    tp_bytes value;
    tp_status rc = tp_get(txn, table, model_key(key), flags, &value);
    assert_status(row.tag != 0 ? TP_OK : TP_NOT_FOUND, rc);
    if (rc == TP_OK)
        check_value(value, row);
}

/* Returns NULL for no bound. Otherwise sets `index` to the first key that is not below it. */
static const tp_bytes *choose_bound(test_random *random, size_t near, tp_bytes *bound,
                                    size_t *index)
{
    if (test_one_in(random, 5))
        return NULL;
    *index = near < MODEL_KEYS ? near : MODEL_KEYS - 1;
    *bound = model_key(*index);
    if (test_one_in(random, 3)) {
        bound->size++;
        ++*index;
    }
    return bound;
}

model_cursor model_cursor_open(tp_txn *txn, tp_table *table, unsigned flags, test_random *random)
{
    model_cursor cursor = {.to = MODEL_KEYS, .reverse = test_one_in(random, 2)};
    /* The ends of the list come up often, and now and then the bounds cross. */
    size_t low = test_one_in(random, 10) ? 0 : test_random_below(random, MODEL_KEYS + 20);
    size_t high = low + test_random_below(random, test_one_in(random, 2) ? 8 : 300);
    if (test_one_in(random, 20))
        high /= 2;
    tp_bytes bounds[2];
    const tp_bytes *from = choose_bound(random, low, &bounds[0], &cursor.from);
    const tp_bytes *to = choose_bound(random, high, &bounds[1], &cursor.to);
    flags |= cursor.reverse ? TP_REVERSE : 0;
    assert_ok(tp_cursor_open(txn, table, from, to, flags, &cursor.real));
    return cursor;
}

static size_t advance(model_cursor *cursor, const model_table *table)
{
    while (!cursor->ended && cursor->from < cursor->to) {
        size_t index = cursor->reverse ? --cursor->to : cursor->from++;
        if (table->rows[index].tag != 0)
            return index;
    }
    cursor->ended = true;
    return MODEL_KEYS;
}

size_t model_cursor_next(model_cursor *cursor, const model_table *table)
{
    size_t index = advance(cursor, table);
    tp_bytes key;
    tp_bytes value;
    tp_status rc = tp_cursor_next(cursor->real, &key, &value);
    assert_status(index < MODEL_KEYS ? TP_OK : TP_NOT_FOUND, rc);
    if (index < MODEL_KEYS) {
        assert_bytes(key, model_key(index));
        assert_equal((uintptr_t)key.data % 8, 0);
        check_value(value, table->rows[index]);
    }
    return index;
}

void model_cursor_close(model_cursor *cursor)
{
    tp_cursor_close(cursor->real);
    cursor->real = NULL;
}

static void check_table(tp_txn *txn, tp_table *real, const model_table *table)
{
    tp_table_stats expected = {0};
    model_cursor cursor = {.to = MODEL_KEYS};
    assert_ok(tp_cursor_open(txn, real, NULL, NULL, 0, &cursor.real));
    for (size_t i = model_cursor_next(&cursor, table); i < MODEL_KEYS;
         i = model_cursor_next(&cursor, table)) {
        expected.rows++;
        expected.key_bytes += keys[i].size;
        expected.value_bytes += table->rows[i].size;
    }
    model_cursor_close(&cursor);

    tp_table_stats stats;
    assert_ok(tp_table_stat(txn, real, &stats, sizeof stats));
    assert_equal(stats.rows, expected.rows);
    assert_equal(stats.key_bytes, expected.key_bytes);
    assert_equal(stats.value_bytes, expected.value_bytes);
}

void model_check_all(tp_txn *txn, const model_state *state)
{
    tp_cursor *list = NULL;
    assert_ok(tp_table_list(txn, &list));
    for (size_t i = 0; i < MODEL_TABLES; i++) {
        const bool exists = state->tables[i].birth != 0;
        tp_table *real = NULL;
        assert_status(exists ? TP_OK : TP_NOT_FOUND,
                      tp_table_find(txn, model_table_names[i], &real));
        if (!exists)
            continue;
        tp_bytes name;
        assert_ok(tp_cursor_next(list, &name, NULL));
        assert_bytes(name, test_text(model_table_names[i]));
        check_table(txn, real, &state->tables[i]);
    }
    assert_status(TP_NOT_FOUND, tp_cursor_next(list, NULL, NULL));
    tp_cursor_close(list);
}
