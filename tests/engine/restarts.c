/* restarts.c: tp_transact commits, gives up or starts again as it should, and never starves. */
#include <stdatomic.h>

#include "support/stage.h"
#include "support/threads.h"

typedef struct {
    tp_table *table;
    const tp_status *verdicts; /* one for each attempt */
    size_t attempts;
} trial;

static tp_status write_and_give_verdict(tp_txn *txn, void *context)
{
    trial *t = context;
    assert_value(txn, t->table, "a", NULL);
    assert_ok(test_put(txn, t->table, "a", "1"));
    return t->verdicts[t->attempts++];
}

static void a_retryable_status_from_the_body_starts_it_afresh(void **state)
{
    static const tp_status verdicts[] = {TP_DEADLOCK, TP_CONFLICT, TP_TIMEOUT, TP_BUSY, TP_OK};
    test_fixture *f = test_stage(*state, "");
    trial t = {f->table, verdicts, 0};
    assert_ok(tp_transact(f->db, 0, write_and_give_verdict, &t));
    assert_equal(t.attempts, COUNT_OF(verdicts));
    assert_equal(test_stats(f->db).restarts, COUNT_OF(verdicts) - 1);
    assert_stored(f, "a", "1");
}

static void any_other_status_rolls_back_and_is_returned(void **state)
{
    static const tp_status verdicts[] = {TP_NOT_FOUND, TP_EXISTS, TP_INVALID, TP_IO, TP_CORRUPT};
    test_fixture *f = test_stage(*state, "");
    trial t = {f->table, verdicts, 0};
    for (size_t i = 0; i < COUNT_OF(verdicts); i++) {
        assert_status(verdicts[i], tp_transact(f->db, 0, write_and_give_verdict, &t));
        assert_equal(t.attempts, i + 1);
    }
    assert_stored(f, "a", NULL);
    assert_unlocked("a");
}

static tp_status try_to_end(tp_txn *txn, void *context)
{
    test_fixture *f = context;
    assert_ok(test_put(txn, f->table, "a", "1"));
    assert_error(TP_INVALID, tp_rollback(txn), "tp_transact");
    return tp_commit(txn);
}

static void the_body_may_not_end_the_transaction(void **state)
{
    test_fixture *f = test_stage(*state, "");
    assert_error(TP_INVALID, tp_transact(f->db, 0, try_to_end, f), "tp_transact");
    assert_equal(test_stats(f->db).open_transactions, 0);
    assert_stored(f, "a", NULL);
}

static tp_status ignore_a_conflict(tp_txn *txn, void *context)
{
    test_fixture *f = context;
    const bool is_first = test_stats(f->db).restarts == 0;
    if (is_first)
        test_store(f, "a", "theirs");
    assert_status(is_first ? TP_CONFLICT : TP_OK, test_put(txn, f->table, "a", "ours"));
    return TP_OK;
}

static void an_error_that_the_body_ignored_still_restarts_it(void **state)
{
    test_fixture *f = test_stage(*state, "");
    assert_ok(tp_transact(f->db, TP_SNAPSHOT, ignore_a_conflict, f));
    assert_stored(f, "a", "ours");
}

static tp_status write_two_keys(tp_txn *txn, void *context)
{
    const test_fixture *f = context;
    tp_status rc = test_put(txn, f->table, "a", "restarted");
    return rc == TP_OK ? test_put(txn, f->table, "b", "restarted") : rc;
}

static tp_status transact_two_keys(void *context)
{
    const test_fixture *f = context;
    return tp_transact(f->db, 0, write_two_keys, context);
}

static void a_restarted_transaction_keeps_its_age(void **state)
{
    test_fixture *f = test_stage(*state, "");
    assert_step(1, "put b 1", "ok");
    test_actor *restarter = test_actor_start(f->db, transact_two_keys, f);
    assert_step(2, "put b 2", "waits");

    /* It loses to 1, which is older. Its second attempt begins after 2, and queues for a. */
    assert_step(1, "put a 1", "ok");
    assert_that(test_actor_waits(restarter));
    assert_equal(test_stats(f->db).restarts, 1);

    /* Now it holds a and wants b, which 2 holds. With a new age it would lose again. */
    assert_step(1, "commit", "ok");
    assert_resumed(2, "ok");
    assert_step(2, "put a 2", "deadlock");
    assert_ok(test_actor_finish(restarter).status);
    assert_equal(test_stats(f->db).restarts, 1);
    assert_stored(f, "b", "restarted");
}

/* ---- One long transaction among short ones that never stop --------------------------------- */

#define COUNTERS 200
#define SPRINTERS 4
#define MOST_ATTEMPTS 50 /* far more than there are older rivals to lose to */

typedef struct {
    test_fixture *fixture;
    unsigned level;
    atomic_uint_fast64_t increments;
} race;

typedef struct {
    const race *race;
    uint64_t first;
    uint64_t count;
    uint64_t stride;
    size_t attempts;
} lap;

static tp_status increment_counters(tp_txn *txn, void *context)
{
    lap *l = context;
    tp_table *table = l->race->fixture->table;
    tp_status rc = TP_OK;
    l->attempts++;
    for (uint64_t i = 0; i < l->count && rc == TP_OK; i++) {
        const tp_bytes key = test_number((l->first + i * l->stride) % COUNTERS);
        tp_bytes value;
        rc = tp_get(txn, table, key, 0, &value);
        if (rc == TP_OK)
            rc = tp_put(txn, table, key, test_number(test_decode_number(value) + 1), 0);
        /* Without this, a long transaction could finish before any rival had a turn. */
        if (i % 50 == 49)
            test_sleep_us(200);
    }
    return rc;
}

static size_t run_lap(race *r, uint64_t first, uint64_t count, uint64_t stride)
{
    lap l = {r, first, count, stride, 0};
    assert_ok(tp_transact(r->fixture->db, r->level, increment_counters, &l));
    atomic_fetch_add(&r->increments, count);
    return l.attempts;
}

/* Downwards, against the long one's order, to deadlock with it. */
static void sprint(test_worker *worker)
{
    run_lap(worker->context, test_random_below(&worker->random, COUNTERS), 3, COUNTERS - 37);
}

static void run_marathons(test_worker *worker)
{
    race *r = worker->context;
    for (size_t left = test_scaled(40); left > 0; left--) {
        const uint64_t before = atomic_load(&r->increments);
        await_that(atomic_load(&r->increments) > before);
        assert_at_most(run_lap(r, 0, COUNTERS, 1), MOST_ATTEMPTS);
    }
}

static void check_that_the_long_one_finishes(test_fixture *f, unsigned level)
{
    tp_txn *txn = test_begin(f->db, 0);
    for (uint64_t i = 0; i < COUNTERS; i++)
        assert_ok(tp_put(txn, f->table, test_number(i), test_number(0), 0));
    assert_ok(tp_commit(txn));

    race r = {f, level, 0};
    const test_job jobs[] = {{sprint, SPRINTERS, true}, {run_marathons, 1, false}};
    test_run_jobs(jobs, COUNT_OF(jobs), &r, &f->random);
    assert_at_least(test_stats(f->db).restarts, 1);

    uint64_t total = 0;
    txn = test_begin(f->db, TP_READ_ONLY);
    for (uint64_t i = 0; i < COUNTERS; i++) {
        tp_bytes value;
        assert_ok(tp_get(txn, f->table, test_number(i), 0, &value));
        total += test_decode_number(value);
    }
    assert_ok(tp_commit(txn));
    assert_equal(total, atomic_load(&r.increments));
}

static void a_long_transaction_does_not_starve(void **state)
{
    check_that_the_long_one_finishes(test_stage(*state, ""), TP_SERIALIZABLE);
}

static void a_long_snapshot_transaction_does_not_starve(void **state)
{
    check_that_the_long_one_finishes(test_stage(*state, ""), TP_SNAPSHOT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_retryable_status_from_the_body_starts_it_afresh),
        TEST(any_other_status_rolls_back_and_is_returned),
        TEST(the_body_may_not_end_the_transaction),
        TEST(an_error_that_the_body_ignored_still_restarts_it),
        TEST(a_restarted_transaction_keeps_its_age),
        TEST(a_long_transaction_does_not_starve),
        TEST(a_long_snapshot_transaction_does_not_starve),
    };
    return test_run(tests);
}
