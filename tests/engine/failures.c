/* failures.c: which errors fail a transaction, and what a failed one can still do. */
#include "support/stage.h"

static void check_that_every_call_returns(const char *status, int number)
{
    static const char *const calls[] = {
        "get b", "put b 1", "delete b", "next",   "scan - -",       "lock-table IS", "savepoint s2",
        "list",  "count",   "drop",     "find x", "create orchard", "release s",
    };
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        assert_step(number, calls[i], status);
        assert_told(number, "plum");
    }
}

static void harmless_errors_leave_the_transaction_usable(void **state)
{
    static const uint8_t long_key[TP_MAX_KEY_SIZE + 1];
    test_fixture *f = test_stage(*state, "a=1");
    assert_step(1, "put b 2", "ok");
    assert_step(1, "get absent", "not-found");
    assert_step(1, "delete absent", "not-found");
    assert_step(1, "put a 9 no-overwrite", "exists");
    assert_step(1, "put a 9 reverse", "invalid");
    assert_step(1, "rollback-to nowhere", "not-found");
    assert_told(1, "nowhere");
    assert_step(1, "release nothing", "not-found");
    assert_told(1, "nothing");
    assert_status(TP_TOO_BIG,
                  tp_delete(test_stage_txn(1), f->table, (tp_bytes){long_key, sizeof long_key}));
    assert_step(1, "commit", "ok");
    assert_step(1, "scan - -", "a=1 b=2");
}

static void a_failed_transaction_repeats_its_error_and_cannot_commit(void **state)
{
    test_fixture *f = test_stage(*state, "b=0");
    assert_step(1, "put plum 1", "ok");
    assert_step(2, "begin no-wait", "ok");
    assert_step(2, "put b 2", "ok");
    assert_step(2, "open - -", "ok");
    assert_step(2, "put plum 2", "busy");
    assert_unlocked("b");
    assert_step(1, "get b", "0");
    assert_step(1, "commit", "ok");

    check_that_every_call_returns("busy", 2);
    const tp_db_stats before = test_stats(f->db);
    assert_step(2, "commit", "busy");
    assert_told(2, "plum");
    assert_equal(test_stats(f->db).commits, before.commits);
    assert_equal(test_stats(f->db).open_transactions, 0);
    assert_stored(f, "b", "0");
}

static void a_savepoint_lets_a_transaction_recover(void **state)
{
    test_stage(*state, "");
    assert_step(1, "put plum 1", "ok");
    assert_step(2, "begin no-wait", "ok");
    assert_step(2, "put a 2", "ok");
    assert_step(2, "savepoint s", "ok");
    assert_step(2, "put b 2", "ok");
    assert_step(2, "open - c", "ok");
    assert_step(2, "put plum 2", "busy");
    assert_exclusive("a b");
    check_that_every_call_returns("busy", 2);

    assert_step(2, "rollback-to s", "ok");
    assert_step(2, "next", "a=2");
    assert_step(2, "put c 2", "ok");
    assert_step(2, "commit", "ok");
    assert_step(1, "scan - -", "a=2 c=2 plum=1");
}

static void an_unused_savepoint_does_not_let_half_the_work_commit(void **state)
{
    test_fixture *f = test_stage(*state, "");
    assert_step(1, "put plum 1", "ok");
    assert_step(2, "begin no-wait", "ok");
    assert_step(2, "put a 2", "ok");
    assert_step(2, "savepoint s", "ok");
    assert_step(2, "get plum", "busy");
    assert_step(2, "commit", "busy");
    assert_unlocked("a");
    assert_stored(f, "a", NULL);
}

static void a_savepoint_does_not_outlive_a_conflict(void **state)
{
    test_fixture *f = test_stage(*state, "b=0");
    assert_step(1, "begin snapshot", "ok");
    assert_step(1, "put b 1", "ok");
    assert_step(1, "open - -", "ok");
    assert_step(1, "savepoint s", "ok");
    test_store(f, "plum", "2");
    assert_step(1, "put plum 1", "conflict");
    assert_unlocked("b plum");
    assert_step(1, "rollback-to s", "conflict");
    check_that_every_call_returns("conflict", 1);
    assert_step(1, "rollback", "ok");
}

static void a_read_only_transaction_refuses_to_write_and_goes_on(void **state)
{
    static const unsigned levels[] = {TP_SERIALIZABLE, TP_REPEATABLE_READ, TP_SNAPSHOT,
                                      TP_READ_COMMITTED, TP_READ_UNCOMMITTED};
    static const char *const writes[] = {
        "put a 2",      "delete a",      "get a for-update", "scan - - for-update", "drop",
        "lock-key S a", "lock-table IS", "lock-database IS", "create orchard",
    };
    test_stage(*state, "a=1");
    for (size_t level = 0; level < COUNT_OF(levels); level++) {
        test_stage_default(TP_READ_ONLY | levels[level]);
        for (size_t i = 0; i < COUNT_OF(writes); i++) {
            assert_step(1, writes[i], "invalid");
            assert_told(1, "read-only");
        }
        assert_step(1, "savepoint s", "ok");
        assert_step(1, "rollback-to s", "ok");
        assert_step(1, "scan - -", "a=1");
        assert_step(1, "commit", "ok");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(harmless_errors_leave_the_transaction_usable),
        TEST(a_failed_transaction_repeats_its_error_and_cannot_commit),
        TEST(a_savepoint_lets_a_transaction_recover),
        TEST(an_unused_savepoint_does_not_let_half_the_work_commit),
        TEST(a_savepoint_does_not_outlive_a_conflict),
        TEST(a_read_only_transaction_refuses_to_write_and_goes_on),
    };
    return test_run(tests);
}
