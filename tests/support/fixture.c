#include "support/fixture.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "support/actor.h"

#define DEADLINE_SECONDS 240

struct CMUnitTest test_with(const char *name, CMUnitTestFunction function, const void *parameter)
{
    /* cmocka's state is not const, but test_setup only passes it on. */
    union {
        const void *given;
        void *state;
    } initial = {parameter};
    return (struct CMUnitTest){name, function, test_setup, test_teardown, initial.state};
}

void test_prepare(void)
{
    test_claim_main_thread();
    cmocka_set_test_filter(getenv("TWOPHASE_TEST_FILTER"));
    /* Now, because a crash or a hang leaves no chance later. */
    (void)fprintf(stderr, "TWOPHASE_TEST_SEED=%" PRIu64 "\n", test_seed());
}

void test_arm_deadline(void)
{
    size_t scaled = test_scaled(DEADLINE_SECONDS);
    alarm(scaled > DEADLINE_SECONDS ? (unsigned)scaled : DEADLINE_SECONDS);
}

int test_setup(void **state)
{
    test_claim_main_thread();
    test_arm_deadline();
    test_fixture *f = test_allocate(sizeof *f);
    f->scratch = test_scratch_make();
    f->dir = test_path_join(f->scratch.text, "db");
    f->random = test_random_stream(0);
    f->parameter = *state;
    *state = f;
    return 0;
}

static void print_problem(const char *problem, void *context)
{
    (void)context;
    (void)fprintf(stderr, "tp_check: %s\n", problem);
}

/* Reports instead of asserting, so that the directory is removed in any case. */
static bool closes_cleanly(tp_db *db)
{
    if (tp_check(db, print_problem, NULL) == TP_OK && tp_close(db) == TP_OK)
        return true;
    (void)fprintf(stderr, "after the test: %s\n", tp_last_error());
    return false;
}

int test_teardown(void **state)
{
    test_fixture *f = *state;
    if (f->cleanup != NULL)
        f->cleanup();
    bool clean = test_abandon_actors() == 0 && (f->db == NULL || closes_cleanly(f->db));
    test_remove_tree(f->scratch.text);
    free(f);
    return clean ? 0 : -1;
}

test_fixture *test_open(test_fixture *f, const char *options)
{
    test_close(f);
    assert_ok(tp_open(f->dir.text, options, &f->db));
    assert_ok(tp_table_open(f->db, TEST_TABLE_NAME, TP_CREATE, &f->table));
    return f;
}

void test_close(test_fixture *f)
{
    tp_db *db = f->db;
    f->db = NULL;
    f->table = NULL;
    assert_ok(tp_close(db));
}

tp_txn *test_begin(tp_db *db, unsigned flags)
{
    tp_txn *txn = NULL;
    assert_ok(tp_begin(db, flags, &txn));
    return txn;
}

tp_db_stats test_stats(tp_db *db)
{
    tp_db_stats stats;
    assert_ok(tp_db_stat(db, &stats, sizeof stats));
    return stats;
}

void test_store(test_fixture *f, const char *key, const char *value)
{
    tp_txn *txn = test_begin(f->db, TP_NO_WAIT);
    assert_ok(test_put(txn, f->table, key, value));
    assert_ok(tp_commit(txn));
}

void test_store_rows(test_fixture *f, test_rows rows)
{
    tp_txn *txn = test_begin(f->db, TP_NO_WAIT);
    assert_ok(test_put_rows(txn, f->table, rows));
    assert_ok(tp_commit(txn));
}

void test_check_stored(test_place place, test_fixture *f, const char *key, const char *value)
{
    tp_txn *txn = test_begin(f->db, TP_READ_ONLY);
    test_check_value(place, txn, f->table, key, value);
    assert_ok(tp_commit(txn));
}

void test_check_stored_rows(test_place place, test_fixture *f, test_rows rows)
{
    tp_txn *txn = test_begin(f->db, TP_READ_ONLY);
    test_check_rows(place, txn, f->table, rows);
    assert_ok(tp_commit(txn));
}

void test_check_sound(test_place place, tp_db *db)
{
    test_check_status(place, "tp_check", tp_check(db, print_problem, NULL), TP_OK);
}
