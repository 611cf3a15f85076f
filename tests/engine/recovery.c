/* recovery.c: a process ends without closing, in states that random kills would seldom hit. */
#include "support/child.h"
#include "support/fixture.h"

#define OPTIONS "sync=off,cache=256K"

static const test_rows original = {0, 3000, 1000, 0};
static const test_rows rewritten = {0, 3000, 1100, 1};

/* Stores the original rows, lets a child do the deed, and recovers. */
static test_fixture *recover_from(test_fixture *f, void (*deed)(void *fixture))
{
    test_store_rows(test_open(f, OPTIONS), original);
    test_close(f);
    test_child_join(test_child_start(deed, f));
    return test_open(f, OPTIONS);
}

static tp_txn *open_and_rewrite(test_fixture *f)
{
    tp_txn *txn = test_begin(test_open(f, OPTIONS)->db, 0);
    assert_ok(test_put_rows(txn, f->table, rewritten));
    return txn;
}

static void commit_three_and_leave_two(void *fixture)
{
    test_fixture *f = test_open(fixture, OPTIONS);
    assert_ok(test_put(test_begin(f->db, 0), f->table, "unfinished", "1"));
    assert_ok(tp_delete(test_begin(f->db, 0), f->table, test_number(7)));
    assert_ok(tp_checkpoint(f->db));
    test_store(f, "a", "1");
    test_store(f, "a", "2");
    test_store(f, "b", "3");
}

static void recovery_reports_what_it_did_and_does_it_once(void **state)
{
    test_fixture *f = recover_from(*state, commit_three_and_leave_two);
    tp_db_stats stats = test_stats(f->db);
    assert_equal(stats.recovery_redone, 3);
    assert_equal(stats.recovery_undone, 2);
    assert_at_least(stats.recovery_log_bytes, 1);

    stats = test_stats(test_open(f, OPTIONS)->db);
    assert_equal(stats.recovery_redone + stats.recovery_undone, 0);
    assert_stored(f, "a", "2");
    assert_stored(f, "unfinished", NULL);
    assert_stored_rows(f, original);
}

/* The checkpoints put its changes on disk, and must not trim the log that undoes them. */
static void stay_open_across_checkpoints(void *fixture)
{
    test_fixture *f = fixture;
    open_and_rewrite(f);
    tp_table *other = NULL;
    assert_ok(tp_table_open(f->db, "other", TP_CREATE, &other));
    for (uint64_t i = 0; i < 4; i++) {
        tp_txn *txn = test_begin(f->db, 0);
        assert_ok(test_put_pattern(txn, other, test_text("filler"), 4 * MIB, i));
        assert_ok(tp_commit(txn));
        assert_ok(tp_checkpoint(f->db));
    }
}

static void an_unfinished_transaction_is_undone_across_checkpoints(void **state)
{
    assert_stored_rows(recover_from(*state, stay_open_across_checkpoints), original);
}

static void roll_back_and_write_again(void *fixture)
{
    test_fixture *f = fixture;
    tp_txn *txn = open_and_rewrite(f);
    assert_ok(test_put(txn, f->table, "a", "rolled back"));
    assert_ok(tp_checkpoint(f->db));
    assert_ok(tp_rollback(txn));
    test_store(f, "a", "committed");
}

static void a_rollback_is_not_repeated_over_a_later_commit(void **state)
{
    test_fixture *f = recover_from(*state, roll_back_and_write_again);
    assert_stored(f, "a", "committed");
    assert_stored_rows(f, original);
}

static void commit_after_a_partial_rollback(void *fixture)
{
    test_fixture *f = fixture;
    tp_txn *txn = open_and_rewrite(f);
    assert_ok(tp_savepoint(txn, "s"));
    assert_ok(test_put_rows(txn, f->table, (test_rows){1000, 2000, 10, 2}));
    assert_ok(tp_table_drop(txn, f->table));
    assert_ok(tp_checkpoint(f->db));
    assert_ok(tp_rollback_to(txn, "s"));
    assert_ok(tp_commit(txn));
}

static void what_a_savepoint_undid_stays_undone(void **state)
{
    assert_stored_rows(recover_from(*state, commit_after_a_partial_rollback), rewritten);
}

static tp_txn *replace_the_table(test_fixture *f)
{
    tp_txn *txn = test_begin(test_open(f, OPTIONS)->db, 0);
    assert_ok(tp_table_drop(txn, f->table));
    assert_ok(tp_table_create(txn, TEST_TABLE_NAME, &f->table));
    assert_ok(test_put(txn, f->table, "a", "new"));
    assert_ok(tp_checkpoint(f->db));
    return txn;
}

static void replace_without_committing(void *fixture)
{
    replace_the_table(fixture);
}

static void an_unfinished_drop_is_undone(void **state)
{
    test_fixture *f = recover_from(*state, replace_without_committing);
    assert_stored_rows(f, original);
    assert_stored(f, "a", NULL);
}

/* The snapshot keeps the old table's pages alive through the last checkpoint. */
static void replace_under_a_snapshot(void *fixture)
{
    test_fixture *f = fixture;
    tp_txn *txn = replace_the_table(f);
    test_begin(f->db, TP_READ_ONLY);
    assert_ok(tp_commit(txn));
    assert_ok(tp_checkpoint(f->db));
}

static void a_dropped_table_that_a_snapshot_held_is_not_leaked(void **state)
{
    test_fixture *f = recover_from(*state, replace_under_a_snapshot);
    assert_stored(f, "a", "new");
    assert_ok(tp_checkpoint(f->db));
    assert_at_most(test_stats(f->db).used_pages, 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(recovery_reports_what_it_did_and_does_it_once),
        TEST(an_unfinished_transaction_is_undone_across_checkpoints),
        TEST(a_rollback_is_not_repeated_over_a_later_commit),
        TEST(what_a_savepoint_undid_stays_undone),
        TEST(an_unfinished_drop_is_undone),
        TEST(a_dropped_table_that_a_snapshot_held_is_not_leaked),
    };
    return test_run(tests);
}
