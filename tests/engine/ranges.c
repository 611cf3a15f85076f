/* ranges.c: what a cursor locks, to the byte, and what it sees after it has waited. */
#include "support/stage.h"

#define ROWS "b=1 d=2 f=3 h=4"

static void a_finished_scan_locks_its_bounds_and_no_more(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "scan c g", "d=2 f=3");
    assert_shared("c c~ d e f f~ fzzz");
    assert_unlocked("a b bzzz g g~ h");
    assert_step(1, "commit", "ok");

    assert_step(1, "scan c g reverse", "f=3 d=2");
    assert_shared("c c~ d e f f~ fzzz");
    assert_unlocked("a b bzzz g g~ h");
}

static void bounds_on_rows_include_the_first_and_not_the_last(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "scan d h", "d=2 f=3");
    assert_shared("d gzzz");
    assert_unlocked("czzz h");
    assert_step(1, "commit", "ok");

    assert_step(1, "scan d~ h~ reverse", "h=4 f=3");
    assert_shared("d~ h");
    assert_unlocked("d h~");
}

static void an_unbounded_scan_locks_past_the_rows(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "scan g -", "h=4");
    assert_step(2, "scan - c reverse", "b=1");
    assert_shared("~ a b bz g h \xff\xff");
    assert_unlocked("c d fz");
}

static void an_empty_range_is_locked_too(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "scan m p", "");
    assert_step(1, "scan x x", "");
    assert_step(1, "scan w s", "");
    assert_shared("m n ozzz");
    assert_unlocked("l p s t w x");
}

static void a_cursor_locks_up_to_its_last_row(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "open c z", "ok");
    assert_unlocked("c~ d");
    assert_step(1, "next", "d=2");
    assert_shared("c cz d");
    assert_unlocked("bz d~ e f");
    assert_step(1, "next", "f=3");
    assert_step(1, "close", "ok");
    assert_shared("c d d~ e f");
    assert_unlocked("f~ g h y");
}

static void a_reverse_cursor_locks_down_to_its_last_row(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "open a g reverse", "ok");
    assert_step(1, "next", "f=3");
    assert_shared("f f~ fzzz");
    assert_unlocked("ezzz d g");
    assert_step(1, "next", "d=2");
    assert_shared("d e");
    assert_unlocked("czzz b a");
}

static void separate_scans_leave_the_gap_between_them(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "scan a c", "b=1");
    assert_step(1, "scan g i", "h=4");
    assert_unlocked("c d fz");
    assert_step(1, "scan b e reverse", "d=2 b=1");
    assert_shared("a c dz g");
    assert_unlocked("e f i");
}

static void a_cursor_for_update_locks_exclusively(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "scan a z", "b=1 d=2 f=3 h=4");
    assert_step(1, "scan c g for-update", "d=2 f=3");
    assert_exclusive("c d e f fz");
    assert_shared("bz g");
    assert_step(2, "scan e ee", "waits");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "");
}

static void a_cursor_for_update_waits_for_readers(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "get e", "not-found");
    assert_step(2, "scan g gg", "");
    assert_step(3, "scan - - for-update", "waits");
    assert_step(1, "commit", "ok");
    assert_waiting(3);
    assert_step(2, "commit", "ok");
    assert_resumed(3, ROWS);
}

static void a_cursor_does_not_wait_for_writes_beyond_its_row(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "put d~ 9", "ok");
    assert_step(1, "put ez 9", "ok");
    assert_step(2, "open - -", "ok");
    assert_step(2, "next", "b=1");
    assert_step(2, "next", "d=2");
    assert_step(3, "open - - reverse", "ok");
    assert_step(3, "next", "h=4");
    assert_step(3, "next", "f=3");
    assert_step(2, "next", "waits");
    assert_step(3, "next", "waits");
    assert_step(1, "commit", "ok");
    assert_resumed(3, "ez=9");
}

static void a_scan_sees_the_outcome_of_the_writes_it_waited_for(void **state)
{
    static const struct {
        const char *write;
        const char *ending;
        const char *forward;
        const char *reverse;
    } cases[] = {
        {"put e 9", "rollback", "d=2 f=3", "f=3 d=2"},
        {"delete d", "rollback", "d=2 f=3", "f=3 d=2"},
        {"put f 9", "rollback", "d=2 f=3", "f=3 d=2"},
        {"put e 9", "commit", "d=2 e=9 f=3", "f=3 e=9 d=2"},
        {"put f 8", "commit", "d=2 e=9 f=8", "f=8 e=9 d=2"},
        {"delete d", "commit", "e=9 f=8", "f=8 e=9"},
        {"delete f", "commit", "e=9", "e=9"},
    };
    test_stage(*state, ROWS);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_step(1, cases[i].write, "ok");
        assert_step(2, "scan c g", "waits");
        assert_step(3, "scan c g reverse", "waits");
        assert_step(1, cases[i].ending, "ok");
        assert_resumed(2, cases[i].forward);
        assert_resumed(3, cases[i].reverse);
        assert_step(2, "commit", "ok");
        assert_step(3, "commit", "ok");
    }
}

/* The writer has its lock but has not inserted yet, so the tree gives the scan no hint. */
static void a_scan_waits_for_a_lock_on_an_absent_key(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "get e for-update", "not-found");
    assert_step(2, "scan c g", "waits");
    assert_step(1, "put e 9", "ok");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "d=2 e=9 f=3");
}

static void a_cursor_that_waited_still_locks_no_further_than_its_row(void **state)
{
    test_stage(*state, "m=1");
    assert_step(1, "get c for-update", "not-found");
    assert_step(2, "open - -", "ok");
    assert_step(2, "next", "waits");
    assert_step(1, "put c 9", "ok");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "c=9");
    assert_shared("a c");
    assert_unlocked("c~ m");
}

static void a_scan_queues_behind_a_waiting_writer(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "scan c g", "d=2 f=3");
    assert_step(2, "put e 9", "waits");
    assert_step(3, "scan c g", "waits");
    assert_step(1, "scan - -", ROWS);
    assert_step(1, "commit", "ok");
    assert_resumed(2, "ok");
    assert_step(2, "commit", "ok");
    assert_resumed(3, "d=2 e=9 f=3");
}

static void a_writer_queues_behind_a_waiting_scan(void **state)
{
    test_stage(*state, "");
    assert_step(1, "get e for-update", "not-found");
    assert_step(2, "scan c g", "waits");
    assert_step(3, "put d 9", "waits");
    assert_step(1, "commit", "ok");
    assert_resumed(2, "");
    assert_waiting(3);
    assert_step(2, "commit", "ok");
    assert_resumed(3, "ok");
}

static void repeatable_read_locks_rows_and_not_gaps(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "begin repeatable-read", "ok");
    assert_step(1, "scan c g", "d=2 f=3");
    assert_shared("d f");
    assert_unlocked("b c e fz h");
}

/* The row is gone from the tree, but to skip it would be a dirty read. */
static void repeatable_read_waits_for_an_uncommitted_delete(void **state)
{
    test_stage(*state, ROWS);
    assert_step(1, "delete d", "ok");
    assert_step(2, "begin repeatable-read", "ok");
    assert_step(2, "scan c g", "waits");
    assert_step(1, "rollback", "ok");
    assert_resumed(2, "d=2 f=3");
}

static void locks_outlast_splits_and_merges_of_their_pages(void **state)
{
    test_fixture *f = test_stage(*state, ROWS);
    assert_step(1, "scan c g", "d=2 f=3");
    assert_step(1, "get h", "4");
    assert_step(1, "put k 5", "ok");
    for (unsigned n = 0; n < 1000; n++) {
        const uint8_t key[] = {(uint8_t) "bgjl"[n % 4], '-', (uint8_t)(n >> 8), (uint8_t)n};
        assert_ok(
            test_put_pattern(test_stage_txn(2), f->table, (tp_bytes){key, sizeof key}, 500, n));
    }
    for (int round = 0; round < 2; round++) {
        assert_that((test_stats(f->db).used_pages > 20) == (round == 0));
        assert_shared("c d e f fz h");
        assert_exclusive("k");
        assert_unlocked("bz g i");
        assert_step(2, "rollback", "ok");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_finished_scan_locks_its_bounds_and_no_more),
        TEST(bounds_on_rows_include_the_first_and_not_the_last),
        TEST(an_unbounded_scan_locks_past_the_rows),
        TEST(an_empty_range_is_locked_too),
        TEST(a_cursor_locks_up_to_its_last_row),
        TEST(a_reverse_cursor_locks_down_to_its_last_row),
        TEST(separate_scans_leave_the_gap_between_them),
        TEST(a_cursor_for_update_locks_exclusively),
        TEST(a_cursor_for_update_waits_for_readers),
        TEST(a_cursor_does_not_wait_for_writes_beyond_its_row),
        TEST(a_scan_sees_the_outcome_of_the_writes_it_waited_for),
        TEST(a_scan_waits_for_a_lock_on_an_absent_key),
        TEST(a_cursor_that_waited_still_locks_no_further_than_its_row),
        TEST(a_scan_queues_behind_a_waiting_writer),
        TEST(a_writer_queues_behind_a_waiting_scan),
        TEST(repeatable_read_locks_rows_and_not_gaps),
        TEST(repeatable_read_waits_for_an_uncommitted_delete),
        TEST(locks_outlast_splits_and_merges_of_their_pages),
    };
    return test_run(tests);
}
