/* large.c: values and transactions that are far larger than a page, or than the cache. */
#include "support/fixture.h"

static void a_value_of_64_mib_survives_rollback_snapshot_and_reopening(void **state)
{
    static const char options[] = "sync=off,cache=4M";
    const test_rows huge = {0, 1, 64 * MIB, 1};
    const test_rows small = {0, 1, 5, 2};
    test_fixture *f = test_open(*state, options);
    test_store_rows(f, huge);

    tp_txn *txn = test_begin(f->db, 0);
    assert_ok(tp_delete(txn, f->table, test_number(0)));
    assert_ok(tp_rollback(txn));
    assert_stored_rows(test_open(f, options), huge);

    tp_txn *snapshot = test_begin(f->db, TP_READ_ONLY);
    test_store_rows(f, small);
    assert_ok(tp_checkpoint(f->db));
    assert_rows(snapshot, f->table, huge);
    assert_ok(tp_commit(snapshot));
    assert_stored_rows(test_open(f, options), small);
    assert_at_most(test_stats(f->db).used_pages, 4);
}

static void check_every_size(test_fixture *f, size_t key_size, size_t most)
{
    static const uint8_t zeros[TP_MAX_KEY_SIZE];
    const tp_bytes key = {zeros, key_size};
    for (size_t size = 0; size <= most; size++) {
        tp_bytes value;
        tp_txn *txn = test_begin(f->db, 0);
        assert_ok(test_put_pattern(txn, f->table, key, size, size));
        assert_ok(tp_get(txn, f->table, key, 0, &value));
        assert_that(test_is_pattern(value, size, size));
        assert_ok(tp_rollback(txn));
    }
}

/* Wherever a value stops fitting in a leaf, or in one more page, some size here is at the edge. */
static void every_size_up_to_two_pages_is_kept(void **state)
{
    test_fixture *f = test_open(*state, "sync=off,cache=1M");
    const size_t page_size = test_stats(f->db).page_size;
    check_every_size(f, 1, 2 * page_size);
    check_every_size(f, TP_MAX_KEY_SIZE, page_size / 2);
}

static void a_large_transaction_is_hidden_undone_in_part_and_undone_in_full(void **state)
{
    const test_rows original = {0, 30000, 200, 0};
    const test_rows second = {0, 35000, 230, 1};
    const test_rows third = {5000, 40000, 150, 2};
    test_fixture *f = test_open(*state, "sync=off,cache=512K,checkpoint=8M");
    test_store_rows(f, original);

    tp_txn *txn = test_begin(f->db, 0);
    assert_ok(test_put_rows(txn, f->table, second));
    assert_ok(tp_savepoint(txn, "s"));
    assert_ok(test_put_rows(txn, f->table, third));
    assert_stored_rows(f, original);
    assert_ok(tp_rollback_to(txn, "s"));
    assert_rows(txn, f->table, second);
    assert_status(TP_NOT_FOUND, tp_get(txn, f->table, test_number(second.end), 0, NULL));
    assert_ok(tp_rollback(txn));
    assert_stored_rows(f, original);
}

/* The old values are only in the log, which checkpoints would otherwise trim. */
static void snapshots_outlast_large_commits_and_checkpoints(void **state)
{
    test_fixture *f = test_open(*state, "sync=off,cache=512K,checkpoint=4M");
    tp_txn *snapshots[5];
    for (uint64_t i = 0; i < COUNT_OF(snapshots); i++) {
        test_store_rows(f, (test_rows){0, 4000, 1000 + i, i});
        snapshots[i] = test_begin(f->db, TP_READ_ONLY);
        assert_ok(tp_checkpoint(f->db));
    }
    for (uint64_t i = 0; i < COUNT_OF(snapshots); i++) {
        /* From the middle, so that versions go from between others. */
        const uint64_t age = (i + 2) % COUNT_OF(snapshots);
        assert_rows(snapshots[age], f->table, ((test_rows){0, 4000, 1000 + age, age}));
        assert_ok(tp_commit(snapshots[age]));
        assert_ok(tp_checkpoint(f->db));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_value_of_64_mib_survives_rollback_snapshot_and_reopening),
        TEST(every_size_up_to_two_pages_is_kept),
        TEST(a_large_transaction_is_hidden_undone_in_part_and_undone_in_full),
        TEST(snapshots_outlast_large_commits_and_checkpoints),
    };
    return test_run(tests);
}
