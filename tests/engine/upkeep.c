/* upkeep.c: old versions, pages and log are given back, mostly without being asked for. */
#include "support/fixture.h"
#include "support/threads.h"

static const test_rows bulk = {0, 20000, 200, 0};

static tp_db_stats after_checkpoint(const test_fixture *f)
{
    assert_ok(tp_checkpoint(f->db));
    return test_stats(f->db);
}

/* Deletes all of the rows but one in `spared`, or all if that is 0. */
static void thin_out(test_fixture *f, test_rows rows, uint64_t spared)
{
    tp_txn *txn = test_begin(f->db, 0);
    for (uint64_t n = rows.first; n < rows.end; n++) {
        if (spared == 0 || n % spared != 0)
            assert_ok(tp_delete(txn, f->table, test_number(n)));
    }
    assert_ok(tp_commit(txn));
}

static void rewrite_one_row(test_fixture *f, uint64_t times, size_t size)
{
    for (uint64_t edition = 1; edition <= times; edition++)
        test_store_rows(f, (test_rows){0, 1, size, edition});
}

/* ---- Old versions -------------------------------------------------------------------------- */

static void old_versions_last_as_long_as_a_snapshot_needs_them(void **state)
{
    const test_rows rows = {0, 100, 50, 0};
    test_fixture *f = test_open(*state, "sync=off");
    test_store_rows(f, rows);
    assert_equal(after_checkpoint(f).old_versions, 0);

    tp_txn *older = test_begin(f->db, TP_READ_ONLY);
    thin_out(f, rows, 0);
    tp_txn *newer = test_begin(f->db, TP_READ_ONLY);
    assert_equal(after_checkpoint(f).old_versions, 100);
    assert_rows(older, f->table, rows);
    assert_ok(tp_commit(older));
    assert_equal(after_checkpoint(f).old_versions, 0);
    assert_ok(tp_commit(newer));
}

/* Enough of them for the collector to search ahead. */
static void two_long_readers_keep_one_version_of_each_row_each(void **state)
{
    const uint64_t count = 25000;
    test_fixture *f = test_open(*state, "sync=off");
    tp_txn *readers[2];
    for (uint64_t edition = 0; edition < 4; edition++) {
        for (uint64_t n = 0; n < count; n += 500)
            test_store_rows(f, (test_rows){n, n + 500, 8, edition});
        if (edition < COUNT_OF(readers))
            readers[edition] = test_begin(f->db, TP_READ_ONLY);
    }
    for (uint64_t edition = 0; edition < COUNT_OF(readers); edition++) {
        assert_equal(after_checkpoint(f).old_versions, (COUNT_OF(readers) - edition) * count);
        assert_rows(readers[edition], f->table, ((test_rows){0, count, 8, edition}));
        assert_ok(tp_commit(readers[edition]));
    }
    assert_equal(after_checkpoint(f).old_versions, 0);
}

static void transactions_without_a_snapshot_hold_no_versions_back(void **state)
{
    static const unsigned levels[] = {TP_SERIALIZABLE, TP_REPEATABLE_READ, TP_READ_COMMITTED,
                                      TP_READ_UNCOMMITTED};
    test_fixture *f = test_open(*state, "sync=off");
    for (size_t i = 0; i < COUNT_OF(levels); i++) {
        assert_ok(tp_checkpoint(f->db));
        tp_txn *idle = test_begin(f->db, levels[i]);
        assert_value(idle, f->table, "a", NULL);
        assert_rows(idle, f->table, ((test_rows){5, 5, 0, 0}));
        rewrite_one_row(f, 10, 8);
        assert_equal(after_checkpoint(f).old_versions, 0);
        assert_ok(tp_commit(idle));
    }
}

static void old_versions_go_without_a_checkpoint(void **state)
{
    test_fixture *f = test_open(*state, "sync=off");
    const uint64_t checkpoints = test_stats(f->db).checkpoints;
    for (uint64_t n = 0; n < 100000; n++)
        test_store_rows(f, (test_rows){n % 50000, n % 50000 + 1, 8, n});
    await_that(test_stats(f->db).old_versions < 10000);
    assert_equal(test_stats(f->db).checkpoints, checkpoints);
}

static void one_old_snapshot_does_not_keep_every_later_version(void **state)
{
    const test_rows first = {0, 1, 8, 0};
    test_fixture *f = test_open(*state, "sync=off");
    test_store_rows(f, first);
    tp_txn *snapshot = test_begin(f->db, TP_READ_ONLY);
    rewrite_one_row(f, 100000, 8);
    await_that(test_stats(f->db).old_versions < 10000);
    assert_between(after_checkpoint(f).old_versions, 1, 100);
    assert_rows(snapshot, f->table, first);
    assert_ok(tp_commit(snapshot));
}

/* ---- Pages --------------------------------------------------------------------------------- */

static void pages_merge_as_rows_go(void **state)
{
    test_fixture *f = test_open(*state, "sync=off,cache=1M");
    const uint64_t empty = after_checkpoint(f).used_pages;
    test_store_rows(f, bulk);
    const uint64_t full = after_checkpoint(f).used_pages;
    assert_at_least(full, bulk.end * bulk.value_size / test_stats(f->db).page_size);

    /* This empties no page, so only merging can free any. */
    thin_out(f, bulk, 20);
    assert_at_most(after_checkpoint(f).used_pages, full / 4);

    test_store_rows(f, bulk);
    thin_out(f, bulk, 0);
    assert_equal(after_checkpoint(f).used_pages, empty);
}

static void a_rollback_gives_its_pages_back(void **state)
{
    test_fixture *f = test_open(*state, "sync=off,cache=1M");
    const uint64_t empty = after_checkpoint(f).used_pages;
    tp_txn *txn = test_begin(f->db, 0);
    tp_table *created = NULL;
    assert_ok(tp_table_create(txn, "created", &created));
    assert_ok(test_put_rows(txn, created, bulk));
    assert_ok(test_put_rows(txn, f->table, bulk));
    assert_ok(tp_rollback(txn));
    assert_equal(after_checkpoint(f).used_pages, empty);
}

static void replace_the_table(test_fixture *f)
{
    tp_txn *txn = test_begin(f->db, 0);
    assert_ok(tp_table_drop(txn, f->table));
    assert_ok(tp_table_create(txn, TEST_TABLE_NAME, &f->table));
    assert_ok(tp_commit(txn));
}

static tp_status put_one_row(tp_txn *txn, void *table)
{
    return test_put(txn, table, "a", "1");
}

static void an_open_writer_keeps_only_its_own_ghosts(void **state)
{
    test_fixture *f = test_open(*state, "sync=off,cache=1M");
    tp_table *other;
    assert_ok(tp_table_open(f->db, "other", TP_CREATE, &other));
    assert_ok(tp_transact(f->db, 0, put_one_row, other));
    const uint64_t empty = after_checkpoint(f).used_pages;
    tp_txn *idle = test_begin(f->db, 0);
    assert_ok(tp_delete(idle, other, test_text("a")));

    test_store_rows(f, bulk);
    thin_out(f, bulk, 0);
    assert_equal(after_checkpoint(f).used_pages, empty);
    test_store_rows(f, bulk);
    replace_the_table(f);
    assert_equal(after_checkpoint(f).used_pages, empty);

    tp_txn *snapshot = test_begin(f->db, TP_READ_ONLY);
    assert_value(snapshot, other, "a", "1");
    assert_ok(tp_commit(snapshot));
    assert_ok(tp_rollback(idle));
}

static void a_dropped_table_is_freed_once_no_snapshot_sees_it(void **state)
{
    test_fixture *f = test_open(*state, "sync=off,cache=1M");
    const uint64_t empty = after_checkpoint(f).used_pages;
    test_store_rows(f, bulk);
    tp_txn *snapshot = test_begin(f->db, TP_READ_ONLY);
    replace_the_table(f);
    assert_ok(tp_checkpoint(f->db));
    test_store_rows(f, (test_rows){0, 100, 50 * KIB, 1});
    assert_rows(snapshot, f->table, bulk);
    assert_ok(tp_commit(snapshot));
    replace_the_table(f);
    assert_equal(after_checkpoint(f).used_pages, empty);
}

static void the_data_file_stops_growing_when_the_data_does(void **state)
{
    test_fixture *f = test_open(*state, "sync=off,cache=1M");
    uint64_t early_bytes = 0;
    for (uint64_t round = 0; round < 12; round++) {
        /* New keys every time, in small rows or in overflow pages, freed in either way. */
        const uint64_t count = round % 2 == 0 ? 4000 : 20;
        const test_rows rows = {round << 20, (round << 20) + count, 2 * MIB / count, round};
        test_store_rows(f, rows);
        assert_ok(tp_checkpoint(f->db));
        if (round % 4 < 2)
            thin_out(f, rows, 0);
        else
            replace_the_table(f);
        const uint64_t bytes = after_checkpoint(f).data_bytes;
        if (round < 4 && bytes > early_bytes)
            early_bytes = bytes;
        assert_at_most(bytes, early_bytes + early_bytes / 2);
    }
}

/* ---- The log ------------------------------------------------------------------------------- */

static void a_checkpoint_trims_the_log_that_nobody_needs(void **state)
{
    test_fixture *f = test_open(*state, "sync=off,checkpoint=4M");
    tp_txn *unfinished = test_begin(f->db, 0);
    assert_ok(test_put(unfinished, f->table, "a", "1"));
    assert_ok(tp_checkpoint(f->db));
    rewrite_one_row(f, 500, 20 * KIB);
    const uint64_t kept = after_checkpoint(f).log_bytes;
    assert_at_least(kept, 500 * (20 * KIB));
    assert_ok(tp_commit(unfinished));
    /* The log goes a whole file at a time, so the newest part stays. */
    assert_at_most(after_checkpoint(f).log_bytes, kept / 2);
}

static void a_snapshot_that_sees_a_large_transaction_does_not_keep_its_log(void **state)
{
    test_fixture *f = test_open(*state, "sync=off,checkpoint=1M");
    test_store_rows(f, (test_rows){1, 2, 100 * KIB, 0});
    tp_txn *snapshot = test_begin(f->db, TP_READ_ONLY);
    rewrite_one_row(f, 2000, 2000);
    assert_at_most(after_checkpoint(f).log_bytes, MIB);
    assert_ok(tp_commit(snapshot));
}

static void checkpoints_by_size_bound_the_log_on_disk(void **state)
{
    test_fixture *f = test_open(*state, "sync=off,checkpoint=2M");
    for (int round = 0; round < 50; round++) {
        const uint64_t checkpoints = test_stats(f->db).checkpoints;
        rewrite_one_row(f, 70, 32 * KIB);
        await_that(test_stats(f->db).checkpoints > checkpoints);
    }
    const tp_db_stats stats = test_stats(f->db);
    assert_at_most(stats.checkpoints, stats.log_written_bytes / (2 * MIB) + 2);
    assert_at_most(stats.log_bytes, 16 * MIB);
    assert_at_most(test_tree_bytes(f->dir.text), stats.log_written_bytes / 2);
}

static void checkpoints_come_by_period(void **state)
{
    test_fixture *f = test_open(*state, "sync=off,checkpoint=20ms");
    for (int round = 0; round < 3; round++) {
        const uint64_t checkpoints = test_stats(f->db).checkpoints;
        test_store(f, "a", "1");
        await_that(test_stats(f->db).checkpoints > checkpoints);
    }
    assert_at_least(test_stats(f->db).page_writes, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(old_versions_last_as_long_as_a_snapshot_needs_them),
        TEST(two_long_readers_keep_one_version_of_each_row_each),
        TEST(transactions_without_a_snapshot_hold_no_versions_back),
        TEST(old_versions_go_without_a_checkpoint),
        TEST(one_old_snapshot_does_not_keep_every_later_version),
        TEST(pages_merge_as_rows_go),
        TEST(a_rollback_gives_its_pages_back),
        TEST(a_dropped_table_is_freed_once_no_snapshot_sees_it),
        TEST(an_open_writer_keeps_only_its_own_ghosts),
        TEST(the_data_file_stops_growing_when_the_data_does),
        TEST(a_checkpoint_trims_the_log_that_nobody_needs),
        TEST(a_snapshot_that_sees_a_large_transaction_does_not_keep_its_log),
        TEST(checkpoints_by_size_bound_the_log_on_disk),
        TEST(checkpoints_come_by_period),
    };
    return test_run(tests);
}
