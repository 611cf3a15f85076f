/* locks.c: modes, the hierarchy, upgrades, the order of queues, and ways not to wait. */
#include "support/stage.h"
#include "support/threads.h"

#define MODES 5

static const tp_lock_mode modes[MODES] = {TP_LOCK_IS, TP_LOCK_IX, TP_LOCK_S, TP_LOCK_SIX,
                                          TP_LOCK_X};

/* clang-format off */
static const bool compatible[MODES][MODES] = {
    /*         IS     IX     S      SIX    X */
    /* IS  */ {true,  true,  true,  true,  false},
    /* IX  */ {true,  true,  false, false, false},
    /* S   */ {true,  false, true,  false, false},
    /* SIX */ {true,  false, false, false, false},
    /* X   */ {false, false, false, false, false},
};
/* clang-format on */

static bool can_lock(tp_db *db, tp_table *table, tp_lock_mode mode)
{
    tp_txn *txn = test_begin(db, TP_NO_WAIT);
    tp_status rc = tp_lock(txn, table, NULL, mode);
    assert_that(rc == TP_OK || rc == TP_BUSY);
    assert_ok(tp_rollback(txn));
    return rc == TP_OK;
}

/* Holding two modes admits what both admit. Where they are the same, that is the plain matrix. */
static void check_every_pair_of_modes(tp_db *db, tp_table *table)
{
    for (size_t pair = 0; pair < (size_t)MODES * MODES; pair++) {
        const size_t first = pair / MODES;
        const size_t second = pair % MODES;
        tp_txn *holder = test_begin(db, TP_NO_WAIT);
        assert_ok(tp_lock(holder, table, NULL, modes[first]));
        assert_ok(tp_lock(holder, table, NULL, modes[second]));
        for (size_t asked = 0; asked < MODES; asked++) {
            bool expected = compatible[first][asked] && compatible[second][asked];
            if (can_lock(db, table, modes[asked]) != expected)
                fail_with("mode %d beside modes %d and %d should be %s", modes[asked], modes[first],
                          modes[second], expected ? "granted" : "refused");
        }
        assert_ok(tp_commit(holder));
    }
}

static void table_modes_follow_the_matrix(void **state)
{
    test_fixture *f = test_stage(*state, "");
    check_every_pair_of_modes(f->db, f->table);
}

static void database_modes_follow_the_matrix(void **state)
{
    check_every_pair_of_modes(test_stage(*state, "")->db, NULL);
}

static void a_lock_takes_intention_locks_above_it(void **state)
{
    static const struct {
        const char *command;
        size_t on_table; /* rows of the matrix */
        size_t on_database;
    } cases[] = {
        {"get a", 0, 0},
        {"lock-key S a", 0, 0},
        {"scan - -", 0, 0},
        {"put a 2", 1, 1},
        {"delete a", 1, 1},
        {"lock-key X a", 1, 1},
        {"get a for-update", 1, 1},
        {"scan - - for-update", 1, 1},
        {"lock-table S", 2, 0},
        {"lock-table SIX", 3, 1},
        {"lock-table X", 4, 1},
        {"drop", 4, 1},
    };
    test_fixture *f = test_stage(*state, "a=1");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        test_step(1, cases[i].command);
        assert_ok(test_step_outcome(1)->status);
        for (size_t asked = 0; asked < MODES; asked++) {
            if (can_lock(f->db, f->table, modes[asked]) != compatible[cases[i].on_table][asked] ||
                can_lock(f->db, NULL, modes[asked]) != compatible[cases[i].on_database][asked])
                fail_with("wrong answer to mode %d after %s", modes[asked], cases[i].command);
        }
        assert_step(1, "rollback", "ok");
    }
}

static void a_lock_covers_all_below_it(void **state)
{
    static const char *const shared[] = {"lock-table S", "lock-table SIX", "lock-database S",
                                         "lock-database SIX"};
    static const char *const exclusive[] = {"lock-table X", "lock-database X"};
    test_stage(*state, "a=1");
    for (size_t i = 0; i < COUNT_OF(shared); i++) {
        assert_step(1, shared[i], "ok");
        assert_shared("a absent");
        assert_step(1, "put a 2", "ok");
        assert_exclusive("a");
        assert_shared("absent");
        assert_step(1, "rollback", "ok");
    }
    for (size_t i = 0; i < COUNT_OF(exclusive); i++) {
        assert_step(1, exclusive[i], "ok");
        assert_exclusive("a absent");
        assert_step(1, "rollback", "ok");
    }
    assert_unlocked("a absent");
}

static void each_call_locks_its_key_present_or_not(void **state)
{
    test_stage(*state, "a=1 b=2 c=3 d=4 e=5 f=6");
    assert_step(1, "get a", "1");
    assert_step(1, "get p", "not-found");
    assert_step(1, "lock-key S q", "ok");
    assert_shared("a p q");
    assert_step(1, "get b for-update", "2");
    assert_step(1, "get r for-update", "not-found");
    assert_step(1, "put c 0", "ok");
    assert_step(1, "put s 0", "ok");
    assert_step(1, "put d 0 no-overwrite", "exists");
    assert_step(1, "delete e", "ok");
    assert_step(1, "delete t", "not-found");
    assert_step(1, "lock-key X u", "ok");
    assert_exclusive("b r c s d e t u");
    assert_unlocked("f a~ b~ pp o v");
    assert_step(1, "commit", "ok");
    assert_unlocked("a b c d e p q r s t u");
}

static void tables_do_not_share_locks(void **state)
{
    test_stage(*state, "a=1");
    assert_step(1, "use other create", "ok");
    assert_step(1, "put a 1", "ok");
    assert_step(1, "scan - - for-update", "a=1");
    assert_step(1, "lock-table X", "ok");
    assert_unlocked("a b");
}

static void an_upgrade_waits_for_the_other_readers(void **state)
{
    test_stage(*state, "a=1");
    assert_step(1, "get a", "1");
    assert_step(2, "get a", "1");
    assert_step(3, "get a", "1");
    assert_step(1, "put a 2", "waits");
    assert_step(2, "commit", "ok");
    assert_waiting(1);
    assert_step(3, "rollback", "ok");
    assert_resumed(1, "ok");
    assert_step(1, "get a", "2");
    assert_exclusive("a");
}

static void a_reader_queues_behind_a_waiting_writer(void **state)
{
    test_fixture *f = test_stage(*state, "a=1");
    assert_step(1, "get a", "1");
    assert_step(2, "put a 2", "waits");
    assert_step(3, "get a", "waits");
    assert_step(1, "get a", "1");
    assert_equal(test_stats(f->db).waiting_transactions, 2);
    assert_step(1, "commit", "ok");
    assert_resumed(2, "ok");
    assert_waiting(3);
    assert_step(2, "commit", "ok");
    assert_resumed(3, "2");
    assert_equal(test_stats(f->db).waiting_transactions, 0);
    assert_equal(test_stats(f->db).lock_waits, 2);
}

static void a_queue_is_served_in_order_of_arrival_and_not_of_age(void **state)
{
    test_stage(*state, "a=0");
    for (int number = 1; number <= 6; number++)
        assert_step(number, "begin", "ok");
    assert_step(6, "put a 6", "ok");
    assert_step(5, "get a", "waits");
    assert_step(4, "get a", "waits");
    assert_step(3, "put a 3", "waits");
    assert_step(2, "put a 2", "waits");
    assert_step(1, "get a", "waits");

    assert_step(6, "commit", "ok");
    assert_resumed(5, "6");
    assert_resumed(4, "6");
    assert_step(5, "commit", "ok");
    assert_waiting(3);
    assert_step(4, "commit", "ok");
    assert_resumed(3, "ok");
    assert_waiting(2);
    assert_step(3, "commit", "ok");
    assert_resumed(2, "ok");
    assert_waiting(1);
    assert_step(2, "commit", "ok");
    assert_resumed(1, "2");
}

static void an_upgrade_passes_the_waiters_that_its_lock_blocks(void **state)
{
    test_fixture *f = test_stage(*state, "a=1");
    assert_step(1, "get a", "1");
    assert_step(2, "get a", "1");
    assert_step(3, "put a 3", "waits");
    assert_step(4, "get a", "waits");
    assert_step(1, "put a 2", "waits");
    assert_step(2, "commit", "ok");
    assert_resumed(1, "ok");
    assert_waiting(3);
    assert_step(1, "commit", "ok");
    assert_resumed(3, "ok");
    assert_step(3, "commit", "ok");
    assert_resumed(4, "3");
    assert_equal(test_stats(f->db).deadlocks, 0);
}

static void check_that_newcomers_queue_behind(const char *command)
{
    assert_step(1, "get a", "1");
    assert_step(2, command, "waits");
    assert_step(3, "get b", "waits");
    assert_step(1, "put c 3", "ok");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "ok");
    assert_waiting(3);
    assert_step(2, "commit", "ok");
    assert_resumed(3, "2");
}

static void a_table_lock_is_not_starved_by_key_locks(void **state)
{
    test_stage(*state, "a=1 b=2");
    check_that_newcomers_queue_behind("lock-table X");
}

static void a_database_lock_is_not_starved_by_key_locks(void **state)
{
    test_stage(*state, "a=1 b=2");
    check_that_newcomers_queue_behind("lock-database X");
}

static void locks_outlast_a_rollback_to_a_savepoint(void **state)
{
    test_stage(*state, "a=1 b=2 m=3");
    assert_step(1, "savepoint s", "ok");
    assert_step(1, "get a", "1");
    assert_step(1, "put b 5", "ok");
    assert_step(1, "put c 5", "ok");
    assert_step(1, "scan k p", "m=3");
    assert_step(2, "get b", "waits");
    assert_step(1, "rollback-to s", "ok");
    assert_shared("a k m o");
    assert_exclusive("b c");
    assert_waiting(2);
    assert_step(1, "commit", "ok");
    assert_resumed(2, "2");
}

static void no_wait_fails_the_transaction_at_once(void **state)
{
    test_fixture *f = test_stage(*state, "plum=1");
    assert_step(1, "put plum 2", "ok");
    assert_step(2, "begin no-wait", "ok");
    assert_step(2, "put b 1", "ok");
    assert_step(2, "get plum", "busy");
    assert_told(2, TEST_TABLE_NAME, "plum", test_stage_name(1).text);
    assert_unlocked("b");
    assert_step(2, "commit", "busy");
    assert_step(2, "begin no-wait", "ok");
    assert_step(2, "scan - -", "busy");
    assert_stored(f, "b", NULL);
    assert_equal(test_stats(f->db).waiting_transactions, 0);
}

static void a_wait_ends_at_the_timeout(void **state)
{
    test_fixture *f = test_stage(test_open(*state, "sync=off,lock-timeout=30ms"), "plum=1");
    assert_step(1, "get plum", "1");
    tp_txn *txn = test_begin(f->db, 0);
    assert_ok(test_put(txn, f->table, "b", "2"));
    const uint64_t start_us = test_now_us();
    assert_error(TP_TIMEOUT, test_put(txn, f->table, "plum", "2"), TEST_TABLE_NAME, "plum",
                 test_stage_name(1).text);
    assert_at_least(test_now_us() - start_us, 30000);

    /* It has left the queue, and let go of what it held. */
    assert_shared("plum");
    assert_unlocked("b");
    assert_status(TP_TIMEOUT, tp_commit(txn));
    assert_equal(test_stats(f->db).lock_timeouts, 1);
    assert_equal(test_stats(f->db).waiting_transactions, 0);
}

static void a_lock_granted_in_time_is_no_timeout(void **state)
{
    test_fixture *f = test_stage(test_open(*state, "sync=off,lock-timeout=1h"), "");
    assert_step(1, "put a 1", "ok");
    assert_step(2, "get a", "waits");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "1");
    assert_equal(test_stats(f->db).lock_timeouts, 0);
}

/* ---- Escalation ---------------------------------------------------------------------------- */

static const test_rows few_rows = {0, 4000, 8, 0};
static const test_rows many_rows = {0, 12000, 8, 0};

static void read_each(tp_txn *txn, tp_table *table, test_rows rows)
{
    for (uint64_t n = rows.first; n < rows.end; n++)
        assert_status(TP_NOT_FOUND, tp_get(txn, table, test_number(n), 0, NULL));
}

static void many_writes_become_an_exclusive_table_lock(void **state)
{
    test_fixture *f = test_stage(*state, "");
    assert_ok(test_put_rows(test_stage_txn(1), f->table, few_rows));
    assert_unlocked("untouched");
    assert_equal(test_stats(f->db).lock_escalations, 0);
    assert_ok(test_put_rows(test_stage_txn(1), f->table, many_rows));
    assert_exclusive("untouched");
    assert_equal(test_stats(f->db).lock_escalations, 1);
    assert_step(1, "commit", "ok");
    assert_unlocked("untouched");
    assert_stored_rows(f, many_rows);
}

static void many_reads_become_a_shared_table_lock(void **state)
{
    test_fixture *f = test_stage(*state, "");
    read_each(test_stage_txn(1), f->table, many_rows);
    assert_shared("untouched");
    assert_equal(test_stats(f->db).lock_escalations, 1);
    assert_step(1, "put written 1", "ok");
    assert_exclusive("written");
}

static void escalation_by_reading_keeps_earlier_writes_exclusive(void **state)
{
    test_fixture *f = test_stage(*state, "");
    assert_step(1, "put written 1", "ok");
    read_each(test_stage_txn(1), f->table, many_rows);
    assert_at_least(test_stats(f->db).lock_escalations, 1);
    assert_exclusive("written");
}

static void escalation_yields_to_another_user_of_the_table(void **state)
{
    test_fixture *f = test_stage(*state, "");
    assert_step(1, "put theirs 1", "ok");
    assert_step(2, "begin no-wait", "ok");
    assert_ok(test_put_rows(test_stage_txn(2), f->table, many_rows));
    assert_equal(test_stats(f->db).lock_escalations, 0);
    assert_step(1, "put more 1", "ok");
    assert_step(1, "commit", "ok");

    assert_ok(test_put_rows(test_stage_txn(2), f->table, (test_rows){many_rows.end, 40000, 8, 0}));
    assert_exclusive("untouched");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(table_modes_follow_the_matrix),
        TEST(database_modes_follow_the_matrix),
        TEST(a_lock_takes_intention_locks_above_it),
        TEST(a_lock_covers_all_below_it),
        TEST(each_call_locks_its_key_present_or_not),
        TEST(tables_do_not_share_locks),
        TEST(an_upgrade_waits_for_the_other_readers),
        TEST(a_reader_queues_behind_a_waiting_writer),
        TEST(a_queue_is_served_in_order_of_arrival_and_not_of_age),
        TEST(an_upgrade_passes_the_waiters_that_its_lock_blocks),
        TEST(a_table_lock_is_not_starved_by_key_locks),
        TEST(a_database_lock_is_not_starved_by_key_locks),
        TEST(locks_outlast_a_rollback_to_a_savepoint),
        TEST(no_wait_fails_the_transaction_at_once),
        TEST(a_wait_ends_at_the_timeout),
        TEST(a_lock_granted_in_time_is_no_timeout),
        TEST(many_writes_become_an_exclusive_table_lock),
        TEST(many_reads_become_a_shared_table_lock),
        TEST(escalation_by_reading_keeps_earlier_writes_exclusive),
        TEST(escalation_yields_to_another_user_of_the_table),
    };
    return test_run(tests);
}
