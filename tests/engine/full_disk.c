/* full_disk.c: running out of space loses nothing, and work goes on once there is room.
 *
 * A limit on the size of files stands in for the disk. It is set in a child, after tp_open, and at
 * many heights, so that the log is the first to hit it in some runs and the data file in others. */
#include <signal.h>
#include <string.h>
#include <sys/resource.h>

#include "support/child.h"
#include "support/fixture.h"

#define BATCH_ROWS 20
#define ROW_SIZE 3000

typedef struct {
    test_fixture *fixture;
    const char *options;
    uint64_t limit;
    uint64_t batches; /* those reported as committed */
    bool last_is_in_doubt;
} filling;

static void limit_files(uint64_t bytes)
{
    struct rlimit limit;
    assert_that(signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
    assert_that(getrlimit(RLIMIT_FSIZE, &limit) == 0);
    limit.rlim_cur = bytes < limit.rlim_max ? bytes : limit.rlim_max;
    assert_that(setrlimit(RLIMIT_FSIZE, &limit) == 0);
}

static test_rows batches(uint64_t first, uint64_t end)
{
    return (test_rows){first * BATCH_ROWS, end * BATCH_ROWS, ROW_SIZE, 0};
}

static tp_status put_batch(tp_txn *txn, void *context)
{
    const filling *fill = context;
    return test_put_rows(txn, fill->fixture->table, batches(fill->batches, fill->batches + 1));
}

static void fill_up(void *context)
{
    filling *fill = context;
    test_fixture *f = test_open(fill->fixture, fill->options);
    limit_files(fill->limit);
    tp_status rc = TP_OK;
    while (rc == TP_OK) {
        rc = tp_transact(f->db, 0, put_batch, fill);
        fill->batches += rc == TP_OK;
        if (rc == TP_OK && test_one_in(&f->random, 30))
            rc = tp_checkpoint(f->db);
    }
    /* First, because the message of a failure below may be going to a file. */
    limit_files(UINT64_MAX);
    assert_error(TP_NO_SPACE, rc, f->dir.text, "File too large");
    fill->last_is_in_doubt = strstr(tp_last_error(), "unknown") != NULL;

    /* Halted or not, the database still serves snapshots. */
    tp_txn *snapshot = test_begin(f->db, TP_READ_ONLY);
    assert_rows(snapshot, f->table, batches(0, fill->batches));
    assert_ok(tp_rollback(snapshot));

    if (test_one_in(&f->random, 3))
        return;
    if (test_one_in(&f->random, 2))
        limit_files(fill->limit);
    rc = tp_close(f->db);
    limit_files(UINT64_MAX);
    assert_that(rc == TP_OK || rc == TP_NO_SPACE);
}

/* Recovery may need room too. Without it, it must fail cleanly and spoil nothing. */
static void open_while_full(void *context)
{
    const filling *fill = context;
    tp_db *db = NULL;
    limit_files(fill->limit);
    tp_status rc = tp_open(fill->fixture->dir.text, fill->options, &db);
    limit_files(UINT64_MAX);
    if (rc != TP_OK)
        assert_error(TP_NO_SPACE, rc, fill->fixture->dir.text);
}

static void check_and_go_on(filling *fill)
{
    test_fixture *f = test_open(fill->fixture, fill->options);
    tp_table_stats stats;
    tp_txn *txn = test_begin(f->db, TP_READ_ONLY);
    assert_ok(tp_table_stat(txn, f->table, &stats, sizeof stats));
    assert_ok(tp_commit(txn));
    if (fill->last_is_in_doubt && stats.rows > fill->batches * BATCH_ROWS)
        fill->batches++;
    assert_equal(stats.rows, fill->batches * BATCH_ROWS);

    assert_ok(tp_transact(f->db, 0, put_batch, fill));
    assert_stored_rows(f, batches(0, fill->batches + 1));
    assert_sound(f->db);
    test_close(f);
}

static void commits_are_kept_when_space_runs_out(void **state)
{
    static const char *const options[] = {
        "sync=off,cache=128K,checkpoint=256K",
        "sync=off,cache=128K",
        "sync=off,cache=64M",
        "sync=on,cache=1M,checkpoint=1M",
    };
    test_fixture *f = *state;
    filling *fill = test_share(sizeof *fill);
    for (size_t round = 0; round < COUNT_OF(options) * test_scaled(6); round++) {
        const size_t most = test_one_in(&f->random, 3) ? 200 * KIB : 6 * MIB;
        *fill = (filling){f, options[round % COUNT_OF(options)],
                          test_random_below(&f->random, most), 0, false};
        test_child_join(test_child_start(fill_up, fill));
        if (test_one_in(&f->random, 2))
            test_child_join(test_child_start(open_while_full, fill));
        check_and_go_on(fill);
        test_remove_tree(f->dir.text);
    }
    test_unshare(fill, sizeof *fill);
}

static void a_database_that_could_not_be_created_can_be_later(void **state)
{
    test_fixture *f = *state;
    for (uint64_t limit = 0; limit < MIB; limit = limit * 6 + 100) {
        filling fill = {f, "cache=1M", limit, 0, false};
        test_child_join(test_child_start(open_while_full, &fill));
        check_and_go_on(&fill);
        test_remove_tree(f->dir.text);
    }
}

static void halt_the_database(void *context)
{
    test_fixture *f = test_open(context, "sync=on");
    test_store(f, "a", "committed");
    tp_txn *bystander = test_begin(f->db, 0);
    tp_txn *culprit = test_begin(f->db, 0);
    assert_ok(test_put(bystander, f->table, "a", "uncommitted"));
    assert_ok(test_put(culprit, f->table, "b", "in doubt"));
    limit_files(0);
    tp_status rc = tp_commit(culprit);
    limit_files(UINT64_MAX);
    assert_error(TP_NO_SPACE, rc, "unknown");

    /* There is room again, but a log that failed once is not to be trusted. */
    assert_error(TP_NO_SPACE, tp_commit(bystander), "halted", "File too large");
    tp_txn *latecomer = test_begin(f->db, 0);
    assert_error(TP_NO_SPACE, test_put(latecomer, f->table, "d", "refused"), "halted");
    assert_status(TP_NO_SPACE, tp_commit(latecomer));
    assert_error(TP_NO_SPACE, tp_checkpoint(f->db), "halted");
    assert_stored(f, "a", "committed");
    assert_status(TP_NO_SPACE, tp_close(f->db));
    f->db = NULL;
    test_store(test_open(f, "sync=on"), "c", "after the halt");
}

static void a_log_that_cannot_be_written_halts_the_database(void **state)
{
    test_fixture *f = *state;
    test_child_join(test_child_start(halt_the_database, f));
    assert_stored(test_open(f, "sync=on"), "a", "committed");
    assert_stored(f, "b", NULL);
    assert_stored(f, "c", "after the halt");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(commits_are_kept_when_space_runs_out),
        TEST(a_database_that_could_not_be_created_can_be_later),
        TEST(a_log_that_cannot_be_written_halts_the_database),
    };
    return test_run(tests);
}
