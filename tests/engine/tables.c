/* tables.c: creating, finding, listing and dropping tables are transactional like any change. */
#include <stdio.h>
#include <string.h>

#include "support/stage.h"

static void one_name_has_one_handle(void **state)
{
    test_fixture *f = test_stage(*state, "a=1");
    tp_table *opened = NULL;
    tp_table *found = NULL;
    tp_table *created = NULL;
    const char *name = tp_table_name(f->table);
    assert_ok(tp_table_open(f->db, TEST_TABLE_NAME, TP_CREATE, &opened));
    assert_ok(tp_table_find(test_stage_txn(1), TEST_TABLE_NAME, &found));
    assert_step(1, "get a", "1");
    assert_step(1, "drop", "ok");
    assert_step(1, "commit", "ok");
    assert_ok(tp_checkpoint(f->db));
    assert_ok(tp_table_create(test_stage_txn(1), TEST_TABLE_NAME, &created));
    assert_step(1, "scan - -", "");
    assert_that(opened == f->table && found == f->table && created == f->table);
    assert_string_equal(name, TEST_TABLE_NAME);
}

static void a_missing_or_taken_name_is_reported(void **state)
{
    test_fixture *f = test_stage(*state, "");
    tp_table *table = f->table;
    assert_error(TP_NOT_FOUND, tp_table_open(f->db, "orchard", 0, &table), "orchard");
    assert_null(table);
    table = f->table;
    assert_error(TP_NOT_FOUND, tp_table_find(test_stage_txn(1), "vineyard", &table), "vineyard");
    assert_null(table);
    table = f->table;
    assert_error(TP_EXISTS, tp_table_create(test_stage_txn(1), TEST_TABLE_NAME, &table),
                 TEST_TABLE_NAME);
    assert_null(table);
    assert_step(1, "commit", "ok");
}

static void a_dropped_table_cannot_be_used(void **state)
{
    static const char *const uses[] = {"get a", "put a 2", "delete a", "scan - -", "count"};
    test_stage(*state, "a=1 b=2");
    assert_step(1, "open - -", "ok");
    assert_step(1, "next", "a=1");
    assert_step(1, "drop", "ok");
    assert_step(1, "next", "invalid");
    /* First in the transaction that dropped it, and then in a later one. */
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < COUNT_OF(uses); i++) {
            assert_step(1, uses[i], "invalid");
            assert_told(1, TEST_TABLE_NAME);
        }
        assert_step(1, "drop", "not-found");
        assert_step(1, "list", "");
        assert_step(1, "commit", "ok");
    }
    assert_step(1, "begin read-only", "ok");
    assert_step(1, "get a", "invalid");
}

static void a_rollback_undoes_creating_and_dropping(void **state)
{
    test_stage(*state, "a=1");
    assert_step(1, "put b 2", "ok");
    assert_step(1, "savepoint s", "ok");
    assert_step(1, "drop", "ok");
    assert_step(1, "create " TEST_TABLE_NAME, "ok");
    assert_step(1, "put c 3", "ok");
    assert_step(1, "scan - -", "c=3");
    assert_step(1, "rollback-to s", "ok");
    assert_step(1, "scan - -", "a=1 b=2");
    assert_step(1, "drop", "ok");
    assert_step(1, "create orchard", "ok");
    assert_step(1, "list", "orchard");
    assert_step(1, "rollback", "ok");

    assert_step(1, "put a 1", "invalid");
    assert_step(2, "list", TEST_TABLE_NAME);
    assert_step(2, "scan - -", "a=1");
}

static void a_new_table_is_private_until_it_commits(void **state)
{
    test_stage(*state, "");
    assert_step(1, "create orchard", "ok");
    assert_step(1, "put a 1", "ok");
    assert_step(2, "use orchard", "not-found");
    assert_step(2, "find orchard", "waits");
    assert_step(3, "begin read-committed", "ok");
    assert_step(3, "find orchard", "not-found");
    assert_step(4, "list", "waits");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "ok");
    assert_resumed(4, TEST_TABLE_NAME " orchard");
    assert_step(3, "find orchard", "ok");
    assert_step(3, "get a", "1");
}

static void opening_with_create_waits_for_those_who_care(void **state)
{
    test_stage(*state, "");
    assert_step(1, "find orchard", "not-found");
    assert_step(2, "use orchard create", "waits");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "ok");

    assert_step(1, "list", TEST_TABLE_NAME " orchard");
    assert_step(2, "use orchard create", "ok");
    assert_step(2, "use vineyard create", "waits");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "ok");

    assert_step(1, "create meadow", "ok");
    assert_step(1, "put a 1", "ok");
    assert_step(2, "use meadow create", "waits");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "ok");
    assert_step(2, "get a", "1");
}

static void only_one_of_two_creators_wins(void **state)
{
    test_stage(*state, "");
    assert_step(1, "create orchard", "ok");
    assert_step(2, "create orchard", "waits");
    assert_step(3, "create orchard", "waits");
    assert_step(1, "rollback", "ok");
    assert_resumed(2, "ok");
    assert_step(2, "commit", "ok");
    assert_resumed(3, "exists");
}

static void a_drop_waits_for_users_and_they_for_it(void **state)
{
    test_stage(*state, "a=1");
    assert_step(1, "get a", "1");
    assert_step(2, "drop", "waits");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "ok");
    assert_step(1, "use " TEST_TABLE_NAME, "ok");
    assert_step(1, "get a", "waits");
    assert_step(2, "rollback", "ok");
    assert_resumed(1, "1");
    assert_step(1, "commit", "ok");

    assert_step(2, "drop", "ok");
    assert_step(1, "put b 2", "waits");
    assert_step(2, "commit", "ok");
    assert_resumed(1, "invalid");
}

static void a_writer_that_waited_finds_the_table_that_replaced_the_old_one(void **state)
{
    test_fixture *f = test_stage(*state, "a=1");
    assert_step(1, "drop", "ok");
    assert_step(2, "put b 2", "waits");
    assert_step(1, "create " TEST_TABLE_NAME, "ok");
    assert_step(1, "put c 3", "ok");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "ok");
    assert_step(2, "scan - -", "b=2 c=3");
    assert_step(2, "commit", "ok");
    assert_stored(f, "b", "2");
}

static void a_snapshot_keeps_the_tables_of_its_time(void **state)
{
    test_fixture *f = test_stage(*state, "a=1");
    assert_step(2, "begin read-only", "ok");
    assert_step(1, "drop", "ok");
    assert_step(1, "create orchard", "ok");
    assert_step(1, "put p 1", "ok");
    assert_step(1, "commit", "ok");
    assert_ok(tp_checkpoint(f->db));
    assert_step(2, "scan - -", "a=1");

    assert_step(1, "create " TEST_TABLE_NAME, "ok");
    assert_step(1, "put b 2", "ok");
    assert_step(1, "commit", "ok");
    assert_step(2, "scan - -", "a=1");
    assert_step(2, "list", TEST_TABLE_NAME);
    assert_step(2, "find orchard", "not-found");
    assert_step(2, "use orchard", "ok");
    assert_step(2, "get p", "not-found");
    assert_step(2, "scan - -", "");
}

static void a_snapshot_may_not_write_to_a_table_that_was_replaced(void **state)
{
    test_fixture *f = test_stage(*state, "a=1");
    assert_step(2, "begin snapshot", "ok");
    assert_step(1, "drop", "ok");
    assert_step(1, "create " TEST_TABLE_NAME, "ok");
    assert_step(1, "commit", "ok");
    assert_step(2, "get a", "1");
    assert_step(2, "put b 2", "conflict");
    assert_stored(f, "b", NULL);
}

/* Their cursors take no lock, so nothing keeps a drop away. */
static void a_cursor_without_locks_survives_a_drop(void **state)
{
    test_fixture *f = test_stage(*state, "a=1 b=2");
    assert_step(2, "begin read-committed", "ok");
    assert_step(2, "open - -", "ok");
    assert_step(2, "next", "a=1");
    assert_step(3, "begin read-uncommitted", "ok");
    assert_step(3, "open - -", "ok");
    assert_step(1, "drop", "ok");
    assert_step(1, "commit", "ok");
    assert_ok(tp_checkpoint(f->db));
    assert_step(1, "create orchard", "ok");
    assert_step(1, "put c 3", "ok");
    assert_step(2, "next", "b=2");
    const char *reply = test_step(3, "next");
    assert_that(strcmp(reply, "a=1") == 0 || strcmp(reply, "invalid") == 0);
}

#define MANY_TABLES 1000

static const char *long_name(size_t number, char name[TP_MAX_NAME_SIZE + 1])
{
    (void)snprintf(name, TP_MAX_NAME_SIZE + 1, "%0*zu", TP_MAX_NAME_SIZE, number);
    return name;
}

static void many_tables_with_the_longest_names_are_listed_in_order(void **state)
{
    test_fixture *f = test_open(*state, "sync=off,cache=128K");
    char name[TP_MAX_NAME_SIZE + 1];
    tp_table *table = NULL;
    tp_txn *txn = test_begin(f->db, 0);
    for (size_t i = MANY_TABLES; i-- > 0;) {
        assert_ok(tp_table_create(txn, long_name(i, name), &table));
        assert_ok(test_put(txn, table, "name", name));
    }
    assert_ok(tp_commit(txn));

    txn = test_begin(test_open(f, "sync=off,cache=128K")->db, 0);
    tp_cursor *list = NULL;
    tp_bytes key;
    assert_ok(tp_table_list(txn, &list));
    for (size_t i = 0; i < MANY_TABLES; i++) {
        assert_ok(tp_cursor_next(list, &key, NULL));
        assert_bytes(key, test_text(long_name(i, name)));
        assert_ok(tp_table_find(txn, name, &table));
        assert_value(txn, table, "name", name);
        assert_ok(tp_table_drop(txn, table));
    }
    assert_ok(tp_cursor_next(list, &key, NULL));
    assert_bytes(key, test_text(TEST_TABLE_NAME));
    tp_cursor_close(list);
    assert_ok(tp_commit(txn));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(one_name_has_one_handle),
        TEST(a_missing_or_taken_name_is_reported),
        TEST(a_dropped_table_cannot_be_used),
        TEST(a_rollback_undoes_creating_and_dropping),
        TEST(a_new_table_is_private_until_it_commits),
        TEST(opening_with_create_waits_for_those_who_care),
        TEST(only_one_of_two_creators_wins),
        TEST(a_drop_waits_for_users_and_they_for_it),
        TEST(a_writer_that_waited_finds_the_table_that_replaced_the_old_one),
        TEST(a_snapshot_keeps_the_tables_of_its_time),
        TEST(a_snapshot_may_not_write_to_a_table_that_was_replaced),
        TEST(a_cursor_without_locks_survives_a_drop),
        TEST(many_tables_with_the_longest_names_are_listed_in_order),
    };
    return test_run(tests);
}
