/* deadlocks.c: every kind of cycle is found, broken at its youngest member, and explained. */
#include "support/stage.h"

static void begin_in_order(int count)
{
    for (int number = 1; number <= count; number++)
        assert_step(number, "begin", "ok");
}

static void the_youngest_loses_when_it_closes_the_cycle(void **state)
{
    test_fixture *f = test_stage(*state, "plum=1 quince=2");
    assert_step(1, "put plum 10", "ok");
    assert_step(2, "put quince 20", "ok");
    assert_step(1, "get quince", "waits");
    assert_step(2, "get plum", "deadlock");
    assert_told(2, TEST_TABLE_NAME, "plum", test_stage_name(1).text, test_stage_name(2).text);

    /* The victim has not called tp_rollback, and yet its change and its lock are gone. */
    assert_resumed(1, "2");
    assert_step(1, "commit", "ok");
    assert_step(2, "commit", "deadlock");
    assert_stored(f, "plum", "10");
    assert_stored(f, "quince", "2");
    assert_equal(test_stats(f->db).deadlocks, 1);
}

static void the_youngest_loses_while_it_sleeps(void **state)
{
    test_stage(*state, "plum=1 quince=2");
    begin_in_order(2);
    assert_step(2, "put quince 20", "ok");
    assert_step(1, "put plum 10", "ok");
    assert_step(2, "get plum", "waits");
    assert_step(1, "get quince", "2");
    assert_resumed(2, "deadlock");
    assert_told(2, TEST_TABLE_NAME, "plum", test_stage_name(1).text, test_stage_name(2).text);
}

static void two_upgrades_deadlock(void **state)
{
    test_stage(*state, "a=1");
    assert_step(1, "get a", "1");
    assert_step(2, "get a", "1");
    assert_step(1, "put a 2", "waits");
    assert_step(2, "put a 3", "deadlock");
    assert_resumed(1, "ok");
}

static void reads_for_update_queue_instead(void **state)
{
    test_stage(*state, "a=1");
    assert_step(1, "get a for-update", "1");
    assert_step(2, "get a for-update", "waits");
    assert_step(1, "put a 2", "ok");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "2");
}

static void a_cycle_of_three_is_named_in_full(void **state)
{
    test_stage(*state, "");
    assert_step(1, "put plum 1", "ok");
    assert_step(2, "put quince 2", "ok");
    assert_step(3, "put rowan 3", "ok");
    assert_step(3, "put plum 3", "waits");
    assert_step(1, "put quince 1", "waits");
    assert_step(2, "put rowan 2", "ok");
    assert_resumed(3, "deadlock");
    assert_told(3, TEST_TABLE_NAME, "plum", test_stage_name(1).text, test_stage_name(2).text,
                test_stage_name(3).text);
    assert_waiting(1);
    assert_step(2, "commit", "ok");
    assert_resumed(1, "ok");
}

static void a_long_chain_is_no_deadlock_until_it_closes(void **state)
{
    test_fixture *f = test_stage(*state, "");
    char command[] = "put 1 x";
    assert_step(1, command, "ok");
    for (int number = 2; number <= TEST_STAGE_SIZE; number++) {
        command[4] = (char)('0' + number);
        assert_step(number, command, "ok");
        assert_step(number - 1, command, "waits");
    }
    assert_equal(test_stats(f->db).deadlocks, 0);
    assert_step(TEST_STAGE_SIZE, "get 1", "deadlock");
    for (int number = 1; number <= TEST_STAGE_SIZE; number++)
        assert_told(TEST_STAGE_SIZE, test_stage_name(number).text);
}

static void a_younger_bystander_is_spared(void **state)
{
    test_stage(*state, "a=1 b=2");
    assert_step(1, "put a 10", "ok");
    assert_step(2, "get b", "2");
    assert_step(3, "get b", "2");
    assert_step(1, "put c 30", "ok");
    assert_step(4, "get c", "waits");
    assert_step(2, "get a", "waits");
    assert_step(1, "put b 20", "waits");
    assert_resumed(2, "deadlock");
    assert_step(3, "commit", "ok");
    assert_resumed(1, "ok");
    assert_step(1, "commit", "ok");
    assert_resumed(4, "30");
}

/* 3 and 2 both pass 1, so all three have one place in the queue, and 1 blocks nobody until it is
 * granted. */
static void a_cycle_may_run_through_a_waiter_that_was_passed(void **state)
{
    test_fixture *f = test_stage(*state, "a=1");
    tp_table *other;
    assert_ok(tp_table_open(f->db, "other", TP_CREATE, &other));
    assert_step(1, "begin", "ok");
    assert_step(2, "get b", "not-found");
    assert_ok(test_put(test_stage_txn(2), other, "x", "1"));
    assert_step(3, "put a 2", "ok");
    assert_step(1, "lock-table S", "waits");
    assert_step(3, "lock-table X", "waits");
    assert_step(2, "lock-table X", "waits");
    assert_resumed(3, "deadlock");
    assert_resumed(1, "ok");
    assert_step(1, "use other", "ok");
    assert_step(1, "get x", "not-found");
    assert_resumed(2, "deadlock");
}

static void inserts_into_scanned_ranges_deadlock(void **state)
{
    test_stage(*state, "");
    assert_step(1, "scan a m", "");
    assert_step(2, "scan m z reverse", "");
    assert_step(1, "put plum 1", "waits");
    assert_step(2, "put fig 2", "deadlock");
    assert_told(2, TEST_TABLE_NAME, "fig", test_stage_name(1).text, test_stage_name(2).text);
    assert_resumed(1, "ok");
}

static void scans_over_written_keys_deadlock(void **state)
{
    test_stage(*state, "");
    assert_step(1, "put fig 1", "ok");
    assert_step(2, "put plum 2", "ok");
    assert_step(2, "scan a m", "waits");
    assert_step(1, "scan m z", "");
    assert_resumed(2, "deadlock");
    assert_told(2, TEST_TABLE_NAME, "fig", test_stage_name(1).text, test_stage_name(2).text);
}

/* 3 could share the key with 1. It waits only because 2 is ahead of it in the queue. */
static void a_cycle_may_run_through_a_queued_waiter(void **state)
{
    test_stage(*state, "a=1 b=2");
    begin_in_order(3);
    assert_step(1, "get a", "1");
    assert_step(3, "put b 30", "ok");
    assert_step(2, "put a 20", "waits");
    assert_step(3, "get a", "waits");
    assert_step(1, "get b", "2");
    assert_resumed(3, "deadlock");
    assert_told(3, test_stage_name(1).text, test_stage_name(2).text, test_stage_name(3).text);
    assert_waiting(2);
}

static void a_victim_that_leaves_a_queue_lets_those_behind_it_in(void **state)
{
    test_stage(*state, "a=1 b=2");
    assert_step(1, "get a", "1");
    assert_step(2, "put b 20", "ok");
    assert_step(3, "put a 30", "waits");
    assert_step(2, "get a", "waits");
    assert_step(1, "get b", "waits");
    assert_resumed(3, "deadlock");
    assert_resumed(2, "1");
    assert_step(2, "commit", "ok");
    assert_resumed(1, "20");
}

static void one_wait_may_close_two_cycles(void **state)
{
    test_fixture *f = test_stage(*state, "shared=0");
    assert_step(1, "put a 1", "ok");
    assert_step(1, "put b 1", "ok");
    assert_step(2, "get shared", "0");
    assert_step(3, "get shared", "0");
    assert_step(2, "get a", "waits");
    assert_step(3, "get b", "waits");
    assert_step(1, "put shared 1", "ok");
    assert_resumed(2, "deadlock");
    assert_resumed(3, "deadlock");
    assert_equal(test_stats(f->db).deadlocks, 2);
}

static void a_cycle_may_span_keys_tables_and_the_database(void **state)
{
    test_stage(*state, "a=1");
    assert_step(1, "use orchard create", "ok");
    assert_step(1, "put plum 1", "ok");
    assert_step(2, "put a 2", "ok");
    assert_step(2, "use orchard", "ok");
    assert_step(1, "lock-database S", "waits");
    assert_step(2, "lock-table S", "deadlock");
    assert_told(2, "orchard", test_stage_name(1).text, test_stage_name(2).text);
    assert_resumed(1, "ok");
}

static void creating_tables_in_opposite_orders_deadlocks(void **state)
{
    test_stage(*state, "");
    assert_step(1, "create orchard", "ok");
    assert_step(2, "create vineyard", "ok");
    assert_step(1, "create vineyard", "waits");
    assert_step(2, "create orchard", "deadlock");
    assert_told(2, "orchard");
    assert_resumed(1, "ok");
}

static void a_savepoint_does_not_save_a_victim(void **state)
{
    test_stage(*state, "a=1 b=2");
    assert_step(1, "put a 10", "ok");
    assert_step(2, "put b 20", "ok");
    assert_step(2, "savepoint s", "ok");
    assert_step(1, "get b", "waits");
    assert_step(2, "get a", "deadlock");
    assert_resumed(1, "2");
    assert_step(2, "rollback-to s", "deadlock");
}

static void the_message_escapes_the_key(void **state)
{
    test_stage(*state, "");
    assert_step(1, "put plum~\n\x1b\xff 1", "ok");
    assert_step(2, "put b 2", "ok");
    assert_step(1, "get b", "waits");
    assert_step(2, "get plum~\n\x1b\xff", "deadlock");
    assert_told(2, "plum");
    for (const char *at = test_step_outcome(2)->message; *at != '\0'; at++)
        assert_that(*at >= ' ' && *at <= '~');
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_youngest_loses_when_it_closes_the_cycle),
        TEST(the_youngest_loses_while_it_sleeps),
        TEST(two_upgrades_deadlock),
        TEST(reads_for_update_queue_instead),
        TEST(a_cycle_of_three_is_named_in_full),
        TEST(a_long_chain_is_no_deadlock_until_it_closes),
        TEST(a_younger_bystander_is_spared),
        TEST(a_cycle_may_run_through_a_waiter_that_was_passed),
        TEST(inserts_into_scanned_ranges_deadlock),
        TEST(scans_over_written_keys_deadlock),
        TEST(a_cycle_may_run_through_a_queued_waiter),
        TEST(a_victim_that_leaves_a_queue_lets_those_behind_it_in),
        TEST(one_wait_may_close_two_cycles),
        TEST(a_cycle_may_span_keys_tables_and_the_database),
        TEST(creating_tables_in_opposite_orders_deadlocks),
        TEST(a_savepoint_does_not_save_a_victim),
        TEST(the_message_escapes_the_key),
    };
    return test_run(tests);
}
