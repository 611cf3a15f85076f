/* statistics.c: the figures count what the manual says that they count. */
#include <string.h>

#include "support/stage.h"

static void transactions_are_counted_and_numbered(void **state)
{
    test_fixture *f = test_stage(*state, "");
    const tp_db_stats before = test_stats(f->db);
    assert_step(1, "put a 1", "ok");
    assert_step(2, "begin no-wait", "ok");
    assert_step(3, "begin read-only", "ok");
    assert_step(4, "begin", "ok");
    assert_equal(test_stats(f->db).open_transactions, 4);
    assert_at_least(tp_txn_id(test_stage_txn(1)), 1);
    assert_that(tp_txn_id(test_stage_txn(1)) != tp_txn_id(test_stage_txn(2)));
    assert_equal(tp_txn_id(test_stage_txn(3)), 0);

    assert_step(2, "get a", "busy");
    assert_step(2, "commit", "busy");
    assert_step(1, "commit", "ok");
    assert_step(3, "commit", "ok");
    assert_step(4, "rollback", "ok");
    const tp_db_stats after = test_stats(f->db);
    assert_equal(after.open_transactions, 0);
    assert_equal(after.commits - before.commits, 2);
    assert_equal(after.rollbacks - before.rollbacks, 2);
}

static uint64_t syncs_for_ten_commits(test_fixture *f)
{
    const uint64_t before = test_stats(f->db).log_syncs;
    for (int i = 0; i < 10; i++)
        test_store(f, "a", "1");
    return test_stats(f->db).log_syncs - before;
}

static void commits_sync_the_log_only_when_asked_to(void **state)
{
    test_fixture *f = *state;
    assert_at_least(syncs_for_ten_commits(test_open(f, "sync=on")), 10);

    const tp_db_stats before = test_stats(f->db);
    assert_stored(f, "a", "1");
    assert_equal(test_stats(f->db).log_syncs, before.log_syncs);
    assert_equal(test_stats(f->db).log_written_bytes, before.log_written_bytes);

    assert_at_most(syncs_for_ten_commits(test_open(f, "sync=off")), 5);
}

static void the_files_and_the_cache_are_described(void **state)
{
    const test_rows rows = {0, 4000, 500, 0};
    test_fixture *f = test_open(*state, "sync=off,cache=256K");
    test_store_rows(f, rows);
    assert_ok(tp_checkpoint(f->db));
    tp_db_stats stats = test_stats(f->db);
    assert_at_least(stats.format_version, 1);
    assert_between(stats.cache_bytes, 1, 256 * KIB);
    assert_at_least(stats.log_written_bytes, rows.end * rows.value_size);
    assert_at_least(stats.page_writes, stats.used_pages);
    assert_at_least(stats.data_bytes, stats.used_pages * stats.page_size);
    assert_equal(stats.data_bytes, test_tree_bytes(test_path_join(f->dir.text, "data").text));

    stats = test_stats(test_open(f, "sync=off,cache=256K")->db);
    assert_equal(stats.page_writes + stats.checkpoints, 0);
    assert_stored_rows(f, rows);
    assert_at_least(test_stats(f->db).page_reads, rows.end * rows.value_size / stats.page_size);
}

static tp_table_stats table_stats(tp_txn *txn, tp_table *table)
{
    tp_table_stats stats;
    assert_ok(tp_table_stat(txn, table, &stats, sizeof stats));
    return stats;
}

static void a_table_counts_the_rows_that_it_shows_and_the_pages_that_it_has(void **state)
{
    test_fixture *f = test_stage(*state, "ab=123");
    assert_step(2, "begin read-only", "ok");
    tp_table_stats stats = table_stats(test_stage_txn(1), f->table);
    assert_that(stats.rows == 1 && stats.key_bytes == 2 && stats.value_bytes == 3);
    assert_that(stats.pages == 1 && stats.depth == 1);
    assert_shared("a ab z");

    assert_ok(test_put_pattern(test_stage_txn(1), f->table, test_text("large"), MIB, 0));
    stats = table_stats(test_stage_txn(2), f->table);
    assert_that(stats.rows == 1 && stats.depth == 1);
    assert_at_least(stats.pages, 1 + MIB / test_stats(f->db).page_size);

    assert_ok(test_put_rows(test_stage_txn(1), f->table, (test_rows){0, 1000, 200, 0}));
    assert_equal(table_stats(test_stage_txn(2), f->table).depth, 2);
}

/* As a program built against an earlier release, with shorter structs, would call them. */
static void no_more_is_written_than_was_asked_for(void **state)
{
    test_fixture *f = test_stage(*state, "a=1");
    tp_db_stats db_stats;
    tp_table_stats stats;
    memset(&db_stats, 0xFF, sizeof db_stats);
    memset(&stats, 0xFF, sizeof stats);
    assert_ok(tp_db_stat(f->db, &db_stats, offsetof(tp_db_stats, data_bytes)));
    assert_ok(tp_table_stat(test_stage_txn(1), f->table, &stats, sizeof stats.rows));
    assert_equal(db_stats.page_size, test_stats(f->db).page_size);
    assert_equal(db_stats.data_bytes, UINT64_MAX);
    assert_equal(stats.rows, 1);
    assert_equal(stats.key_bytes, UINT64_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(transactions_are_counted_and_numbered),
        TEST(commits_sync_the_log_only_when_asked_to),
        TEST(the_files_and_the_cache_are_described),
        TEST(a_table_counts_the_rows_that_it_shows_and_the_pages_that_it_has),
        TEST(no_more_is_written_than_was_asked_for),
    };
    return test_run(tests);
}
