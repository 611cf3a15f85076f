/* crashes.c: SIGKILL at random moments of transfers, checkpoints and recovery.
 *
 * A child does the work and notes its progress in shared memory. After each kill the parent either
 * recovers and audits the database, or leaves that to the next child, which may die doing it. */
#include <stdatomic.h>

#include "support/bank.h"
#include "support/child.h"
#include "support/fixture.h"
#include "support/threads.h"

typedef struct {
    const char *name;
    const char *options;
    size_t kills;
} profile;

typedef enum {
    STARTING,
    OPENING,
    WORKING
} phase;

typedef struct {
    test_fixture *fixture;
    const char *options;
    test_ledger ledger; /* the parent's; a child audits with a copy */
    _Atomic phase phase;
    _Atomic uint64_t opening_us; /* how long the last recovery took */
    _Atomic uint64_t commits;
    /* For each teller, the last transaction that it began, that tp_commit reported, and that an
     * auditor read before its own commit was reported. */
    _Atomic uint64_t begun[BANK_TELLERS];
    _Atomic uint64_t reported[BANK_TELLERS];
    _Atomic uint64_t seen[BANK_TELLERS];
} record;

static void recover_and_audit(record *r, test_bank *bank, test_ledger *ledger)
{
    test_fixture *f = r->fixture;
    const uint64_t start_us = test_now_us();
    assert_ok(tp_open(f->dir.text, r->options, &f->db));
    atomic_store(&r->opening_us, test_now_us() - start_us);
    atomic_store(&r->phase, WORKING);

    assert_ok(test_bank_open(f->db, bank));
    assert_ok(test_bank_audit(bank, TP_READ_ONLY, ledger));
    for (size_t i = 0; i < BANK_TELLERS; i++) {
        assert_between(ledger->numbers[i], atomic_load(&r->reported[i]), atomic_load(&r->begun[i]));
        assert_at_least(ledger->numbers[i], atomic_load(&r->seen[i]));
        /* What one recovery has settled, the next may not settle otherwise. */
        atomic_store(&r->reported[i], ledger->numbers[i]);
        atomic_store(&r->begun[i], ledger->numbers[i]);
    }
}

/* ---- The child ----------------------------------------------------------------------------- */

typedef struct {
    record *record;
    test_bank bank;
    test_ledger ledger;
} shift;

static void tell(test_worker *worker)
{
    const shift *s = worker->context;
    const size_t teller = worker->index;
    for (uint64_t number = atomic_load(&s->record->reported[teller]) + 1;; number++) {
        if (test_one_in(&worker->random, 8))
            assert_ok(test_bank_rehearse(&s->bank, teller, number));
        atomic_store(&s->record->begun[teller], number);
        assert_ok(test_bank_transact(&s->bank, teller, number));
        atomic_store(&s->record->reported[teller], number);
        atomic_fetch_add(&s->record->commits, 1);
    }
}

static void audit(test_worker *worker)
{
    shift *s = worker->context;
    test_sleep_us(test_random_below(&worker->random, 10000));
    const unsigned flags = test_one_in(&worker->random, 4) ? TP_SERIALIZABLE : TP_READ_ONLY;
    assert_ok(test_bank_audit(&s->bank, flags, &s->ledger));
    for (size_t i = 0; i < BANK_TELLERS; i++)
        atomic_store(&s->record->seen[i], s->ledger.numbers[i]);
}

static void checkpoint(test_worker *worker)
{
    const shift *s = worker->context;
    test_sleep_us(test_random_below(&worker->random, 15000));
    assert_ok(tp_checkpoint(s->bank.db));
}

static void work_until_killed(void *context)
{
    shift s = {.record = context};
    s.ledger = s.record->ledger;
    atomic_store(&s.record->phase, OPENING);
    recover_and_audit(s.record, &s.bank, &s.ledger);
    const test_job jobs[] = {{tell, BANK_TELLERS, false}, {audit, 1, true}, {checkpoint, 1, true}};
    test_run_jobs(jobs, COUNT_OF(jobs), &s, &s.record->fixture->random);
}

/* ---- The parent ---------------------------------------------------------------------------- */

/* Moments are measured in the child's progress, so that a slow machine reaches the same ones. */
static void kill_one_child(record *r, bool while_opening)
{
    test_random *random = &r->fixture->random;
    const uint64_t commits = atomic_load(&r->commits) + test_random_between(random, 1, 150);
    const uint64_t pause_us = test_random_below(random, while_opening ? r->opening_us + 1 : 2000);
    atomic_store(&r->phase, STARTING);
    const pid_t child = test_child_start(work_until_killed, r);
    if (while_opening)
        await_that(atomic_load(&r->phase) != STARTING || !test_child_is_running(child));
    else
        await_that(atomic_load(&r->commits) >= commits || !test_child_is_running(child));
    test_sleep_us(pause_us);
    test_child_kill(child);
}

static tp_db_stats inspect(record *r)
{
    test_bank bank;
    recover_and_audit(r, &bank, &r->ledger);
    assert_sound(bank.db);
    const tp_db_stats stats = test_stats(bank.db);
    test_close(r->fixture);
    return stats;
}

static record *new_record(test_fixture *f, const char *options)
{
    record *r = test_share(sizeof *r);
    r->fixture = f;
    r->options = options;
    return r;
}

static void nothing_reported_is_lost_and_nothing_is_half_done(void **state)
{
    test_fixture *f = *state;
    const profile *p = f->parameter;
    record *r = new_record(f, p->options);
    const size_t least_kills = test_scaled(p->kills);
    size_t kills = 0;
    size_t kills_in_recovery = 0;
    uint64_t redone = 0;
    uint64_t undone = 0;
    /* It goes on until each kind of moment has been hit. */
    while (kills < least_kills || kills_in_recovery == 0 || redone == 0 || undone == 0) {
        bool while_opening = false;
        do {
            kill_one_child(r, while_opening);
            kills++;
            kills_in_recovery += atomic_load(&r->phase) == OPENING;
            while_opening = !test_one_in(&f->random, 3);
        } while (test_one_in(&f->random, 2));
        const tp_db_stats stats = inspect(r);
        redone += stats.recovery_redone;
        undone += stats.recovery_undone;
        assert_at_most(kills, least_kills + 1000);
    }
    print_message("%zu kills, %zu of them in recovery\n", kills, kills_in_recovery);
    test_unshare(r, sizeof *r);
}

static void a_half_created_database_can_be_opened(void **state)
{
    test_fixture *f = *state;
    uint64_t creation_us = 0;
    for (size_t left = test_scaled(40); left > 0; left--) {
        record *r = new_record(f, "cache=1M");
        atomic_store(&r->opening_us, creation_us);
        kill_one_child(r, true);
        inspect(r);
        if (creation_us == 0)
            creation_us = atomic_load(&r->opening_us);
        test_unshare(r, sizeof *r);
        test_remove_tree(f->dir.text);
    }
}

int main(void)
{
    static const profile profiles[] = {
        {"sync_on", "sync=on,cache=4M", 80},
        {"sync_off", "sync=off,cache=4M", 120},
        {"sync_on_with_a_tiny_cache", "sync=on,cache=128K,checkpoint=64K", 50},
        {"sync_off_with_a_tiny_cache", "sync=off,cache=128K,checkpoint=64K", 80},
    };
    struct CMUnitTest tests[COUNT_OF(profiles) + 1] = {TEST(a_half_created_database_can_be_opened)};
    for (size_t i = 0; i < COUNT_OF(profiles); i++)
        tests[i + 1] = test_with(profiles[i].name,
                                 nothing_reported_is_lost_and_nothing_is_half_done, &profiles[i]);
    return test_run(tests);
}
