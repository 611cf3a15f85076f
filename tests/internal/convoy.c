/* convoy.c: who may be paused after a queue for a lock, and in what order they come back. */
#include "db/db.h"
#include "support/fixture.h"
#include "support/threads.h"
#include "txn/txn.h"

#define LONG_AGO 1 /* so that being considered for a pause shows, and costs no time */

/* Runs two transactions, as if the first had slept in a queue. */
static bool is_considered_for_a_pause(tp_db *db, unsigned flags)
{
    tp_txn *first = test_begin(db, 0);
    assert_ok(tp_commit(first));
    first->haste.since_us = LONG_AGO;
    tp_txn *second = test_begin(db, flags);
    assert_that(second == first);
    bool was_considered = second->haste.since_us == 0;
    assert_ok(tp_commit(second));
    return was_considered;
}

static void only_a_thread_that_holds_nothing_and_may_wait_is_paused(void **state)
{
    test_fixture *f = *state;
    assert_ok(tp_db_open_on(tp_os_native(), f->dir.text, "sync=off", false, &f->db));
    assert_that(is_considered_for_a_pause(f->db, 0));
    assert_that(!is_considered_for_a_pause(f->db, TP_NO_WAIT));
    assert_that(!is_considered_for_a_pause(f->db, TP_READ_ONLY));

    tp_txn *outer = test_begin(f->db, 0);
    assert_that(!is_considered_for_a_pause(f->db, 0));
    assert_ok(tp_commit(outer));
    assert_that(is_considered_for_a_pause(f->db, 0));
}

/* It may not: a thread that loses its core on the way is no longer hasty. */
static bool takes_a_turn(tp_convoy *convoy)
{
    uint64_t last = atomic_load(&convoy->last_turn_us);
    tp_convoy_give_way(convoy, &(tp_haste){tp_monotonic_us()});
    return atomic_load(&convoy->last_turn_us) != last;
}

static void a_turn_comes_after_those_that_are_taken(void **state)
{
    (void)state;
    tp_convoy convoy = {0};
    tp_convoy_join(&convoy);
    assert_that(!takes_a_turn(&convoy));

    tp_convoy_join(&convoy);
    uint64_t taken = tp_monotonic_us() + 20000;
    atomic_store(&convoy.last_turn_us, taken);
    await_that(takes_a_turn(&convoy));
    assert_at_least(atomic_load(&convoy.last_turn_us), taken + 1);
    assert_at_least(tp_monotonic_us(), atomic_load(&convoy.last_turn_us));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(only_a_thread_that_holds_nothing_and_may_wait_is_paused),
        TEST(a_turn_comes_after_those_that_are_taken),
    };
    return test_run(tests);
}
