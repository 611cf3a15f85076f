/* lifetimes.c: who owns which bytes, and for how long. Sanitizers sharpen most of these. */
#include <string.h>

#include "support/stage.h"
#include "support/threads.h"

static const size_t sizes[] = {0, 1, 7, 100, 3000, 20 * KIB, 300 * KIB};

static test_fixture *open_with_a_row_of_each_size(test_fixture *f)
{
    test_open(f, "sync=off,cache=128K");
    for (uint64_t i = 0; i < COUNT_OF(sizes); i++)
        test_store_rows(f, (test_rows){i, i + 1, sizes[i], 0});
    return f;
}

static void check_values(const tp_bytes *values)
{
    for (uint64_t i = 0; i < COUNT_OF(sizes); i++) {
        assert_that(test_is_pattern(values[i], sizes[i], i));
        assert_equal((uintptr_t)values[i].data % 8, 0);
    }
}

static void get_values(tp_txn *txn, tp_table *table, tp_bytes *values)
{
    for (uint64_t i = 0; i < COUNT_OF(sizes); i++)
        assert_ok(tp_get(txn, table, test_number(i), 0, &values[i]));
}

static void a_value_lasts_whatever_the_transaction_does(void **state)
{
    test_fixture *f = open_with_a_row_of_each_size(*state);
    tp_bytes values[COUNT_OF(sizes)];
    tp_txn *txn = test_begin(f->db, 0);
    assert_ok(tp_savepoint(txn, "s"));
    get_values(txn, f->table, values);
    assert_ok(test_put_rows(txn, f->table, (test_rows){0, 1000, 2000, 1}));
    assert_ok(tp_get(txn, f->table, test_number(3), TP_BORROW, &(tp_bytes){0}));
    assert_ok(tp_delete(txn, f->table, test_number(3)));
    check_values(values);
    assert_ok(tp_rollback_to(txn, "s"));
    assert_ok(test_put_rows(txn, f->table, (test_rows){0, 1000, 2000, 2}));
    assert_ok(tp_table_drop(txn, f->table));
    assert_ok(tp_checkpoint(f->db));
    check_values(values);
    assert_ok(tp_commit(txn));
}

static void a_value_outlasts_its_version_and_the_failure_of_its_transaction(void **state)
{
    test_fixture *f = test_stage(open_with_a_row_of_each_size(*state), "");
    tp_bytes values[COUNT_OF(sizes)];
    assert_step(1, "begin read-committed no-wait", "ok");
    get_values(test_stage_txn(1), f->table, values);
    test_store_rows(f, (test_rows){0, 1000, 2000, 1});
    assert_ok(tp_checkpoint(f->db));
    assert_step(2, "put a 2", "ok");
    assert_step(1, "put a 1", "busy");
    test_store_rows(f, (test_rows){0, 1000, 2000, 2});
    check_values(values);
}

static void a_borrowed_value_may_be_an_argument_of_the_next_call(void **state)
{
    test_fixture *f = open_with_a_row_of_each_size(*state);
    tp_bytes values[COUNT_OF(sizes)];
    tp_bytes borrowed;
    tp_txn *txn = test_begin(f->db, 0);
    for (uint64_t i = 0; i < COUNT_OF(sizes); i++) {
        assert_ok(tp_get(txn, f->table, test_number(i), TP_BORROW, &borrowed));
        assert_ok(tp_put(txn, f->table, test_number(i), borrowed, 0));
        /* A chain of references: each borrowed value is the key of the next borrowing call. */
        assert_ok(tp_put(txn, f->table, test_text("reference"), test_number(i), 0));
        assert_ok(tp_get(txn, f->table, test_text("reference"), TP_BORROW, &borrowed));
        assert_ok(tp_get(txn, f->table, borrowed, TP_BORROW, &borrowed));
        assert_that(test_is_pattern(borrowed, sizes[i], i));
    }
    get_values(txn, f->table, values);
    check_values(values);
    assert_ok(tp_commit(txn));
}

static void a_row_lasts_until_its_own_cursor_moves(void **state)
{
    test_fixture *f = open_with_a_row_of_each_size(*state);
    tp_bytes values[COUNT_OF(sizes)];
    tp_bytes key;
    tp_bytes value;
    tp_cursor *cursor = NULL;
    tp_txn *txn = test_begin(f->db, 0);
    assert_ok(tp_cursor_open(txn, f->table, NULL, NULL, 0, &cursor));
    for (uint64_t i = 0; i < COUNT_OF(sizes); i++) {
        assert_ok(tp_cursor_next(cursor, &key, &value));
        assert_ok(tp_delete(txn, f->table, key));
        assert_ok(test_put_rows(txn, f->table, (test_rows){100, 200, 2000, i}));
        assert_rows(txn, f->table, ((test_rows){100, 200, 2000, i}));
        assert_ok(tp_get(txn, f->table, test_number(100), TP_BORROW, &values[i]));
        assert_ok(tp_put(txn, f->table, key, value, TP_NO_OVERWRITE));
    }
    tp_cursor_close(cursor);
    get_values(txn, f->table, values);
    check_values(values);
    assert_ok(tp_commit(txn));
}

static void the_library_copies_its_arguments(void **state)
{
    test_fixture *f = test_stage(*state, "a=1 m=2 z=3");
    char text[] = "b\0n\0name";
    tp_bytes from = {text, 1};
    tp_bytes to = {text + 2, 1};
    tp_cursor *cursor = NULL;
    tp_table *table = NULL;
    tp_txn *txn = test_stage_txn(1);
    assert_ok(tp_cursor_open(txn, f->table, &from, &to, 0, &cursor));
    assert_ok(tp_put(txn, f->table, from, to, 0));
    assert_ok(tp_lock(txn, f->table, &to, TP_LOCK_X));
    assert_ok(tp_table_create(txn, text + 4, &table));
    assert_ok(tp_savepoint(txn, text + 4));
    memset(text, '!', sizeof text - 1);
    from = to = (tp_bytes){0};

    size_t rows = 0;
    while (tp_cursor_next(cursor, NULL, NULL) == TP_OK)
        rows++;
    tp_cursor_close(cursor);
    assert_equal(rows, 2);
    assert_exclusive("b n");
    assert_step(1, "get b", "n");
    assert_step(1, "rollback-to name", "ok");
    assert_string_equal(tp_table_name(table), "name");
}

static void the_end_of_a_cursor_is_for_good(void **state)
{
    test_stage(*state, "a=1");
    assert_step(1, "open - -", "ok");
    assert_step(1, "next", "a=1");
    assert_step(1, "put b 2", "ok");
    assert_step(1, "next", "b=2");
    assert_step(1, "next", "not-found");
    assert_step(1, "put c 3", "ok");
    assert_step(1, "next", "not-found");
}

static void a_cursor_may_outlive_its_transaction(void **state)
{
    static const unsigned kinds[] = {TP_SERIALIZABLE, TP_READ_ONLY, TP_READ_COMMITTED};
    test_fixture *f = test_stage(*state, "a=1 b=2");
    for (size_t i = 0; i < 2 * COUNT_OF(kinds); i++) {
        tp_cursor *cursor = NULL;
        tp_txn *txn = test_begin(f->db, kinds[i / 2]);
        assert_ok(tp_cursor_open(txn, f->table, NULL, NULL, 0, &cursor));
        assert_ok(tp_cursor_next(cursor, NULL, NULL));
        assert_ok(i % 2 == 0 ? tp_commit(txn) : tp_rollback(txn));

        /* The next transaction may well reuse the memory of the last. */
        txn = test_begin(f->db, kinds[i / 2]);
        assert_error(TP_INVALID, tp_cursor_next(cursor, NULL, NULL), "ended");
        tp_cursor_close(cursor);
        assert_value(txn, f->table, "b", "2");
        assert_ok(tp_commit(txn));
    }
}

static void closing_the_database_frees_forgotten_cursors(void **state)
{
    test_fixture *f = test_open(*state, "sync=off");
    tp_cursor *cursor = NULL;
    tp_txn *txn = test_begin(f->db, 0);
    assert_ok(tp_cursor_open(txn, f->table, NULL, NULL, 0, &cursor));
    assert_ok(tp_table_list(txn, &cursor));
    assert_ok(tp_commit(txn));
    test_close(f);
}

static void fail_elsewhere(test_worker *worker)
{
    assert_error(TP_NOT_FOUND, tp_release(worker->context, "theirs"), "theirs");
}

static void the_last_error_belongs_to_its_thread_and_outlasts_cleaning_up(void **state)
{
    test_fixture *f = test_open(*state, "sync=off");
    tp_cursor *cursor = NULL;
    tp_txn *txn = test_begin(f->db, 0);
    assert_ok(test_put(txn, f->table, "a", "1"));
    assert_ok(tp_table_list(txn, &cursor));
    assert_status(TP_NOT_FOUND, tp_release(txn, "ours"));
    test_run_jobs(&(test_job){fail_elsewhere, 1, false}, 1, txn, &f->random);
    tp_cursor_close(cursor);
    assert_ok(tp_rollback(txn));
    test_close(f);
    assert_mentions(tp_last_error(), "ours");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_value_lasts_whatever_the_transaction_does),
        TEST(a_value_outlasts_its_version_and_the_failure_of_its_transaction),
        TEST(a_borrowed_value_may_be_an_argument_of_the_next_call),
        TEST(a_row_lasts_until_its_own_cursor_moves),
        TEST(the_library_copies_its_arguments),
        TEST(the_end_of_a_cursor_is_for_good),
        TEST(a_cursor_may_outlive_its_transaction),
        TEST(closing_the_database_frees_forgotten_cursors),
        TEST(the_last_error_belongs_to_its_thread_and_outlasts_cleaning_up),
    };
    return test_run(tests);
}
