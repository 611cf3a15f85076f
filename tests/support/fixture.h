/* fixture.h: what every test starts from: a scratch directory, a deadline and perhaps a database.
 *
 *     static void a_put_can_be_read(void **state)
 *     {
 *         test_fixture *f = test_open(*state, "sync=off");
 *         ...
 *     }
 *
 *     int main(void)
 *     {
 *         const struct CMUnitTest tests[] = {TEST(a_put_can_be_read)};
 *         return test_run(tests);
 *     }
 *
 * TWOPHASE_TEST_FILTER, a name that may have * and ? in it, picks tests. */
#ifndef TP_TESTS_SUPPORT_FIXTURE_H
#define TP_TESTS_SUPPORT_FIXTURE_H

#include "support/check.h"
#include "support/data.h"
#include "support/random.h"
#include "support/scratch.h"

#define TEST_TABLE_NAME "items"

typedef struct {
    test_path scratch; /* empty at first, and removed afterwards */
    test_path dir;     /* inside it, for the database; missing at first */
    tp_db *db;         /* if open at the end, it must pass tp_check and close cleanly */
    tp_table *table;
    test_random random;
    const void *parameter; /* from test_with */
    void (*cleanup)(void); /* if set, runs first when the test is over, even if it failed */
} test_fixture;

#define TEST(function) cmocka_unit_test_setup_teardown(function, test_setup, test_teardown)

/* One row of a table of cases, as a test of its own. */
struct CMUnitTest test_with(const char *name, CMUnitTestFunction function, const void *parameter);

#define test_run(tests) (test_prepare(), cmocka_run_group_tests_name(__FILE__, tests, NULL, NULL))

void test_prepare(void);
int test_setup(void **state);
int test_teardown(void **state);

/* From now on, a hang kills the process with SIGALRM. */
void test_arm_deadline(void);

/* Opens the database, after closing it if it is open, and finds or creates TEST_TABLE_NAME. */
test_fixture *test_open(test_fixture *f, const char *options);
void test_close(test_fixture *f);

tp_txn *test_begin(tp_db *db, unsigned flags);
tp_db_stats test_stats(tp_db *db);

/* Each of these is a transaction of its own on the fixture's table. */
void test_store(test_fixture *f, const char *key, const char *value);
void test_store_rows(test_fixture *f, test_rows rows);
#define assert_stored(f, key, value) test_check_stored(TEST_HERE, f, key, value)
#define assert_stored_rows(f, rows) test_check_stored_rows(TEST_HERE, f, rows)
void test_check_stored(test_place place, test_fixture *f, const char *key, const char *value);
void test_check_stored_rows(test_place place, test_fixture *f, test_rows rows);

/* tp_check finds nothing. */
#define assert_sound(db) test_check_sound(TEST_HERE, db)
void test_check_sound(test_place place, tp_db *db);

#endif
