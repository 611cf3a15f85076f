/* data.h: keys and values that can be made again, so that a test need not keep what it wrote. */
#ifndef TP_TESTS_SUPPORT_DATA_H
#define TP_TESTS_SUPPORT_DATA_H

#include "support/check.h"

/* Zeroed memory for free(), and never NULL. */
void *test_allocate(size_t size);

/* The string without its NUL. */
tp_bytes test_text(const char *text);

/* Eight bytes that sort as the number does. They last to the end of the enclosing block. */
#define test_number(number) test_encode_number(number, (uint8_t[8]){0})
tp_bytes test_encode_number(uint64_t number, uint8_t buffer[8]);
uint64_t test_decode_number(tp_bytes bytes);

/* A pattern is a value made from a tag. No two stretches of it are alike, so a page in the wrong
 * place shows. */
void test_fill_pattern(void *data, size_t size, uint64_t tag);
bool test_is_pattern(tp_bytes bytes, size_t size, uint64_t tag);
tp_status test_put_pattern(tp_txn *txn, tp_table *table, tp_bytes key, size_t size, uint64_t tag);

/* Rows keyed by the numbers in [first, end), each with a pattern of its key and the edition. */
typedef struct {
    uint64_t first;
    uint64_t end;
    size_t value_size;
    uint64_t edition;
} test_rows;

uint64_t test_row_tag(test_rows rows, uint64_t number);

/* Returns the first status that is not TP_OK. */
tp_status test_put_rows(tp_txn *txn, tp_table *table, test_rows rows);

/* Between its first key and its end, the table holds exactly these rows. */
#define assert_rows(txn, table, rows) test_check_rows(TEST_HERE, txn, table, rows)
void test_check_rows(test_place place, tp_txn *txn, tp_table *table, test_rows rows);

/* The key has this value, or is absent if that is NULL. Both are strings. */
#define assert_value(txn, table, key, value) test_check_value(TEST_HERE, txn, table, key, value)
void test_check_value(test_place place, tp_txn *txn, tp_table *table, const char *key,
                      const char *expected);

/* tp_put for strings. */
tp_status test_put(tp_txn *txn, tp_table *table, const char *key, const char *value);

#endif
