/* isolation.c: what each level promises beyond the anomalies: when it looks, and what it locks. */
#include "support/stage.h"

static void a_snapshot_dates_from_its_beginning(void **state)
{
    static const char *const beginnings[] = {"begin read-only", "begin read-only repeatable-read",
                                             "begin read-only snapshot", "begin snapshot"};
    test_stage(*state, "a=1 b=2");
    for (int i = 0; i < 4; i++)
        assert_step(i + 2, beginnings[i], "ok");
    assert_step(1, "put a 10", "ok");
    assert_step(1, "delete b", "ok");
    assert_step(1, "put c 30", "ok");
    assert_step(1, "commit", "ok");
    for (int number = 2; number < 6; number++) {
        assert_step(number, "get b", "2");
        assert_step(number, "get c", "not-found");
        assert_step(number, "scan - - reverse", "b=2 a=1");
        assert_step(number, "commit", "ok");
    }
}

static void readers_without_locks_neither_wait_nor_block(void **state)
{
    static const char *const beginnings[] = {
        "begin read-only",
        "begin read-only repeatable-read",
        "begin read-only snapshot",
        "begin read-only read-committed",
        "begin read-only read-uncommitted",
        "begin snapshot",
        "begin read-committed",
        "begin read-uncommitted",
    };
    test_stage(*state, "a=1");
    for (size_t i = 0; i < COUNT_OF(beginnings); i++) {
        assert_step(1, "lock-database X", "ok");
        assert_step(2, beginnings[i], "ok");
        assert_step(2, "get a", "1");
        assert_step(2, "scan - -", "a=1");
        assert_step(2, "list", TEST_TABLE_NAME);
        assert_step(1, "commit", "ok");
        assert_step(1, "lock-database X", "ok");
        assert_step(2, "commit", "ok");
        assert_step(1, "commit", "ok");
    }
}

static void every_level_holds_write_locks_to_the_end(void **state)
{
    static const unsigned levels[] = {TP_SERIALIZABLE, TP_REPEATABLE_READ, TP_SNAPSHOT,
                                      TP_READ_COMMITTED, TP_READ_UNCOMMITTED};
    test_stage(*state, "a=1 b=2 c=3 m=4");
    for (size_t i = 0; i < COUNT_OF(levels); i++) {
        test_stage_default(levels[i]);
        assert_step(1, "put a 0", "ok");
        assert_step(1, "delete b", "ok");
        assert_step(1, "get c for-update", "3");
        assert_step(1, "get d for-update", "not-found");
        assert_step(1, "scan m n for-update", "m=4");
        assert_exclusive("a b c d m");
        assert_step(1, "rollback", "ok");
        assert_unlocked("a b c d m");
    }
}

static void a_snapshot_may_not_write_what_changed_since(void **state)
{
    static const struct {
        const char *theirs;
        const char *ours;
    } cases[] = {
        {"put plum 1", "put plum 2"}, /* an insert */
        {"put plum 3", "put plum 4"},
        {"put plum 3", "delete plum"}, /* the same value is still a change */
        {"put plum 5", "get plum for-update"},
        {"put plum 6", "scan - - for-update"},
        {"delete plum", "put plum 7"},
        {"put plum 8", "put plum 9 no-overwrite"},
        {"delete plum", "scan - - for-update"},
    };
    test_fixture *f = test_stage(*state, "");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_step(1, "begin snapshot", "ok");
        assert_step(2, cases[i].theirs, "ok");
        assert_step(2, "commit", "ok");
        assert_step(1, "put unrelated 1", "ok");
        assert_step(1, cases[i].ours, "conflict");
        assert_told(1, TEST_TABLE_NAME, "plum");
        assert_step(1, "commit", "conflict");
    }
    assert_stored(f, "unrelated", NULL);
    assert_equal(test_stats(f->db).conflicts, COUNT_OF(cases));
}

static void a_key_that_came_and_went_is_still_a_conflict(void **state)
{
    test_fixture *f = test_stage(*state, "");
    assert_step(1, "begin snapshot", "ok");
    test_store(f, "a", "1");
    assert_step(2, "delete a", "ok");
    assert_step(2, "commit", "ok");
    assert_ok(tp_checkpoint(f->db));
    assert_step(1, "put a 2", "conflict");
}

static void a_snapshot_may_write_once_its_rival_rolls_back(void **state)
{
    test_stage(*state, "a=1 b=2 c=3");
    assert_step(1, "begin snapshot", "ok");
    assert_step(2, "put a 20", "ok");
    assert_step(1, "put a 10", "waits");
    assert_step(2, "rollback", "ok");
    assert_resumed(1, "ok");

    assert_step(2, "get b for-update", "2");
    assert_step(2, "savepoint s", "ok");
    assert_step(2, "put c 30", "ok");
    assert_step(2, "rollback-to s", "ok");
    assert_step(2, "commit", "ok");
    assert_step(1, "put b 10", "ok");
    assert_step(1, "put c 10", "ok");
    assert_step(1, "commit", "ok");
}

static void a_snapshot_sees_its_own_writes_over_old_versions(void **state)
{
    test_fixture *f = test_stage(*state, "a=1 b=2 c=3");
    assert_step(1, "begin snapshot", "ok");
    test_store(f, "b", "20");
    test_store(f, "e", "50");
    assert_step(1, "put a 10", "ok");
    assert_step(1, "delete c", "ok");
    assert_step(1, "put d 40", "ok");
    assert_step(1, "scan - -", "a=10 b=2 d=40");
}

static void read_committed_looks_anew_at_each_call(void **state)
{
    test_fixture *f = test_stage(*state, "a=1 b=2 c=3");
    assert_step(1, "begin read-committed", "ok");
    assert_step(1, "get a", "1");
    test_store(f, "a", "10");
    assert_step(1, "get a", "10");

    assert_step(1, "open - -", "ok");
    assert_step(2, "put a 11", "ok");
    assert_step(2, "delete b", "ok");
    assert_step(2, "put bb 25", "ok");
    assert_step(2, "commit", "ok");
    assert_step(1, "get b", "not-found");
    assert_step(1, "scan - -", "a=11 bb=25 c=3");

    /* The cursor keeps the state in which it was opened, although later calls have moved on. */
    assert_ok(tp_checkpoint(f->db));
    assert_step(1, "next", "a=10");
    assert_step(1, "next", "b=2");
    assert_step(1, "put c 30", "ok");
    assert_step(1, "next", "c=30");
}

static void read_committed_reads_again_once_it_has_the_lock(void **state)
{
    test_stage(*state, "a=1 b=2 c=3");
    test_stage_default(TP_READ_COMMITTED);
    assert_step(1, "put a 10", "ok");
    assert_step(1, "delete b", "ok");
    assert_step(1, "put c 30", "ok");
    assert_step(2, "get a", "1");
    assert_step(2, "get a for-update", "waits");
    assert_step(3, "scan b - for-update", "waits");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "10");
    assert_resumed(3, "c=30");
}

static void read_uncommitted_sees_changes_come_and_go(void **state)
{
    test_stage(*state, "a=1 b=2");
    assert_step(1, "delete a", "ok");
    assert_step(1, "put c 3", "ok");
    assert_step(2, "begin read-uncommitted", "ok");
    assert_step(2, "scan - -", "b=2 c=3");
    assert_step(2, "get c for-update", "waits");
    assert_step(1, "rollback", "ok");
    assert_resumed(2, "not-found");
    assert_step(2, "scan - -", "a=1 b=2");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_snapshot_dates_from_its_beginning),
        TEST(readers_without_locks_neither_wait_nor_block),
        TEST(every_level_holds_write_locks_to_the_end),
        TEST(a_snapshot_may_not_write_what_changed_since),
        TEST(a_key_that_came_and_went_is_still_a_conflict),
        TEST(a_snapshot_may_write_once_its_rival_rolls_back),
        TEST(a_snapshot_sees_its_own_writes_over_old_versions),
        TEST(read_committed_looks_anew_at_each_call),
        TEST(read_committed_reads_again_once_it_has_the_lock),
        TEST(read_uncommitted_sees_changes_come_and_go),
    };
    return test_run(tests);
}
