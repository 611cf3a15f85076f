/* bookings.c: threads book a slot only if a range scan finds it empty, and never book it twice.
 *
 * A booking's key is its slot followed by a ticket that no other booking has. No two writers ever
 * insert the same key, so nothing but the lock on the range keeps them apart. */
#include <sched.h>
#include <stdatomic.h>

#include "support/fixture.h"
#include "support/threads.h"

#define CLERKS 8

typedef struct {
    test_fixture *fixture;
    size_t slots;
    size_t visits; /* by each clerk */
    bool cancels;
    atomic_uint_fast32_t tickets;
    atomic_size_t booked;
    atomic_size_t cancelled;
} office;

typedef struct {
    office *office;
    uint64_t slot;
    unsigned flags;
    bool dawdles;
    size_t found;
} visit;

static tp_status look_and_act(tp_txn *txn, void *context)
{
    visit *v = context;
    tp_table *table = v->office->fixture->table;
    const tp_bytes from = test_number(v->slot << 32);
    const tp_bytes to = test_number((v->slot + 1) << 32);
    tp_cursor *cursor = NULL;
    tp_bytes key;
    v->found = 0;
    tp_status rc = tp_cursor_open(txn, table, &from, &to, v->flags, &cursor);
    while (rc == TP_OK && (rc = tp_cursor_next(cursor, &key, NULL)) == TP_OK) {
        v->found++;
        if (v->office->cancels)
            rc = tp_delete(txn, table, key);
    }
    tp_cursor_close(cursor);
    assert_at_most(v->found, 1);
    if (rc != TP_NOT_FOUND || v->found > 0)
        return rc == TP_NOT_FOUND ? TP_OK : rc;

    /* Opens the window between looking and booking, even on one core. */
    if (v->dawdles)
        sched_yield();
    const uint64_t booking = v->slot << 32 | atomic_fetch_add(&v->office->tickets, 1);
    return test_put_pattern(txn, table, test_number(booking), 400, booking);
}

static void serve(test_worker *worker)
{
    office *o = worker->context;
    for (size_t i = 0; i < o->visits; i++) {
        /* Without cancellations, all go through the slots in order and race for each. */
        visit v = {o, o->cancels ? test_random_below(&worker->random, o->slots) : i, 0, false, 0};
        v.flags |= test_one_in(&worker->random, 2) ? TP_REVERSE : 0;
        v.flags |= test_one_in(&worker->random, 4) ? TP_FOR_UPDATE : 0;
        v.dawdles = test_one_in(&worker->random, 4);
        assert_ok(tp_transact(o->fixture->db, TP_SERIALIZABLE, look_and_act, &v));
        if (v.found == 0)
            atomic_fetch_add(&o->booked, 1);
        else if (o->cancels)
            atomic_fetch_add(&o->cancelled, 1);
    }
}

/* Fails if a snapshot shows two bookings of one slot. */
static size_t count_bookings(const test_fixture *f)
{
    tp_txn *txn = test_begin(f->db, TP_READ_ONLY);
    tp_cursor *cursor = NULL;
    tp_bytes key;
    size_t count = 0;
    uint64_t next_slot = 0;
    tp_status rc = tp_cursor_open(txn, f->table, NULL, NULL, 0, &cursor);
    for (; rc == TP_OK && (rc = tp_cursor_next(cursor, &key, NULL)) == TP_OK; count++) {
        const uint64_t slot = test_decode_number(key) >> 32;
        assert_at_least(slot, next_slot);
        next_slot = slot + 1;
    }
    assert_status(TP_NOT_FOUND, rc);
    tp_cursor_close(cursor);
    assert_ok(tp_commit(txn));
    return count;
}

static void inspect(test_worker *worker)
{
    const office *o = worker->context;
    count_bookings(o->fixture);
    test_sleep_us(500);
}

static size_t run_office(office *o)
{
    const test_job jobs[] = {{serve, CLERKS, false}, {inspect, 1, true}};
    test_run_jobs(jobs, COUNT_OF(jobs), o, &o->fixture->random);
    const size_t count = count_bookings(o->fixture);
    assert_equal(count, atomic_load(&o->booked) - atomic_load(&o->cancelled));
    return count;
}

static void every_slot_is_booked_once(void **state)
{
    office o = {.fixture = test_open(*state, "sync=off"), .slots = test_scaled(4000)};
    o.visits = o.slots;
    assert_equal(run_office(&o), o.slots);
}

static void a_few_slots_are_booked_and_cancelled_over_and_over(void **state)
{
    office o = {test_open(*state, "sync=off"), 3, test_scaled(3000), true, 0, 0, 0};
    run_office(&o);
    assert_at_least(atomic_load(&o.cancelled), 1);
}

static void cancellations_are_safe_while_pages_split_merge_and_leave_the_cache(void **state)
{
    office o = {test_open(*state, "sync=off,cache=128K,checkpoint=1M"),
                700,
                test_scaled(3000),
                true,
                0,
                0,
                0};
    run_office(&o);
    assert_at_least(atomic_load(&o.booked), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(every_slot_is_booked_once),
        TEST(a_few_slots_are_booked_and_cancelled_over_and_over),
        TEST(cancellations_are_safe_while_pages_split_merge_and_leave_the_cache),
    };
    return test_run(tests);
}
