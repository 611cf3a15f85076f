/* damage.c: a damaged data file gives the right answer or TP_CORRUPT, and never a wrong answer. */
#include <stdlib.h>
#include <string.h>

#include "support/fixture.h"

#define OPTIONS "sync=off,cache=256K"

/* Leaves under an inner page, and overflow pages. An earlier edition lies in freed blocks. */
static const test_rows contents[] = {{0, 600, 200, 1}, {600, 604, 40 * KIB, 1}};

typedef struct {
    test_fixture *fixture;
    test_path original;
    test_path data;
    size_t page_size;
    uint8_t *bytes;
    size_t size;
} specimen;

static specimen make_specimen(test_fixture *f)
{
    test_open(f, OPTIONS);
    for (uint64_t edition = 0; edition <= 1; edition++) {
        for (size_t i = 0; i < COUNT_OF(contents); i++) {
            test_rows rows = contents[i];
            rows.edition = edition;
            test_store_rows(f, rows);
        }
        if (edition == 0)
            assert_ok(tp_checkpoint(f->db));
    }
    specimen s = {f,
                  test_path_join(f->scratch.text, "original"),
                  test_path_join(f->dir.text, "data"),
                  test_stats(f->db).page_size,
                  NULL,
                  0};
    test_close(f);
    test_copy_tree(f->dir.text, s.original.text);
    s.bytes = test_read_file(s.data.text, &s.size);
    return s;
}

/* Puts the original database back, with these bytes as its data file. */
static void install(const specimen *s, const uint8_t *bytes, size_t size)
{
    test_remove_tree(s->fixture->dir.text);
    test_copy_tree(s->original.text, s->fixture->dir.text);
    test_write_file(s->data.text, (tp_bytes){bytes, size});
}

static bool is_damage(const specimen *s, tp_status rc)
{
    if (rc != TP_OK)
        assert_error(TP_CORRUPT, rc, s->data.text);
    return rc != TP_OK;
}

static void check_row(uint64_t number, tp_bytes value)
{
    const test_rows rows = contents[number >= contents[1].first];
    assert_that(test_is_pattern(value, rows.value_size, test_row_tag(rows, number)));
}

/* One transaction serves throughout: a read that meets damage does not fail it. */
static bool reading_meets_damage(const specimen *s, tp_txn *txn, tp_table *table)
{
    const uint64_t count = contents[1].end;
    bool met = false;
    tp_bytes key;
    tp_bytes value;
    for (uint64_t n = 0; n < count; n++) {
        if (is_damage(s, tp_get(txn, table, test_number(n), TP_BORROW, &value)))
            met = true;
        else
            check_row(n, value);
    }
    tp_cursor *cursor = NULL;
    bool stopped = is_damage(s, tp_cursor_open(txn, table, NULL, NULL, 0, &cursor));
    for (uint64_t n = 0; n < count && !stopped; n++) {
        stopped = is_damage(s, tp_cursor_next(cursor, &key, &value));
        if (!stopped) {
            assert_equal(test_decode_number(key), n);
            check_row(n, value);
        }
    }
    tp_cursor_close(cursor);
    assert_equal(stopped, met);
    return met;
}

static void count_problem(const char *problem, void *context)
{
    size_t *count = context;
    assert_that(*problem != '\0' && strchr(problem, '\n') == NULL);
    ++*count;
}

/* Returns whether the damage came to light. */
static bool examine(const specimen *s)
{
    tp_db *db = NULL;
    if (is_damage(s, tp_open(s->fixture->dir.text, OPTIONS, &db)))
        return true;
    tp_table *table = NULL;
    bool met = is_damage(s, tp_table_open(db, TEST_TABLE_NAME, 0, &table));
    if (!met) {
        tp_txn *txn = test_begin(db, 0);
        met = reading_meets_damage(s, txn, table);
        assert_ok(tp_commit(txn));
    }
    size_t problems = 0;
    tp_status rc = tp_check(db, count_problem, &problems);
    assert_status(met || problems > 0 ? TP_CORRUPT : TP_OK, rc);
    assert_equal(problems > 0, rc != TP_OK);
    is_damage(s, tp_close(db));
    return problems > 0;
}

typedef void injury(uint8_t *page, const specimen *s);

/* Damages each page in turn. Many are free, but those in use must come to light. */
static void sweep(test_fixture *f, injury *injure)
{
    specimen s = make_specimen(f);
    const size_t least_in_use = 250 * KIB / s.page_size;
    uint8_t *damaged = test_allocate(s.size);
    size_t noticed = 0;
    for (size_t offset = 0; offset + s.page_size <= s.size; offset += s.page_size) {
        memcpy(damaged, s.bytes, s.size);
        injure(damaged + offset, &s);
        install(&s, damaged, s.size);
        noticed += examine(&s);
    }
    assert_at_least(noticed, least_in_use);
    free(damaged);
    free(s.bytes);
}

static void flip_a_bit(uint8_t *page, const specimen *s)
{
    test_random *random = &s->fixture->random;
    /* Half of the time in the header, whose fields could send a reader astray. */
    size_t at = test_random_below(random, test_one_in(random, 2) ? 64 : s->page_size);
    page[at] ^= (uint8_t)(1U << test_random_below(random, 8));
}

static void wipe(uint8_t *page, const specimen *s)
{
    memset(page, 0, s->page_size);
}

/* A write that went to the wrong place: the page is whole, and may be an older self. */
static void misplace(uint8_t *page, const specimen *s)
{
    const size_t pages = s->size / s->page_size;
    const uint8_t *other = page;
    while (memcmp(other, page, s->page_size) == 0)
        other = s->bytes + s->page_size * test_random_below(&s->fixture->random, pages);
    memcpy(page, other, s->page_size);
}

static void a_flipped_bit_in_any_page_is_harmless_or_reported(void **state)
{
    sweep(*state, flip_a_bit);
}

static void a_wiped_page_is_harmless_or_reported(void **state)
{
    sweep(*state, wipe);
}

static void a_misplaced_page_is_harmless_or_reported(void **state)
{
    sweep(*state, misplace);
}

static void a_truncated_file_is_reported(void **state)
{
    specimen s = make_specimen(*state);
    for (size_t size = s.size / 3; size >= 64; size /= 3) {
        install(&s, s.bytes, size);
        assert_that(examine(&s));
    }
    free(s.bytes);
}

static void a_lost_data_file_does_not_become_an_empty_database(void **state)
{
    specimen s = make_specimen(*state);
    tp_db *db = NULL;
    test_remove_tree(s.data.text);
    tp_status rc = tp_open(s.fixture->dir.text, OPTIONS, &db);
    assert_that(rc == TP_CORRUPT || rc == TP_INVALID);
    test_write_file(s.data.text, (tp_bytes){s.bytes, s.size});
    assert_that(!examine(&s));
    free(s.bytes);
}

static void a_write_that_meets_damage_fails_its_transaction(void **state)
{
    specimen s = make_specimen(*state);
    const uint64_t victim = 300;
    uint8_t value[32];
    test_fill_pattern(value, sizeof value, test_row_tag(contents[0], victim));
    for (size_t at = 0; at + sizeof value <= s.size; at++)
        s.bytes[at] ^= memcmp(s.bytes + at, value, sizeof value) == 0;
    install(&s, s.bytes, s.size);
    free(s.bytes);

    test_fixture *f = test_open(s.fixture, OPTIONS);
    tp_txn *txn = test_begin(f->db, 0);
    assert_ok(test_put(txn, f->table, "a", "1"));
    assert_that(is_damage(&s, tp_delete(txn, f->table, test_number(victim))));
    assert_status(TP_CORRUPT, tp_commit(txn));

    /* The rest of the table is still of use. */
    assert_stored(f, "a", NULL);
    test_store(f, "b", "2");
    assert_stored(test_open(f, OPTIONS), "b", "2");
    assert_status(TP_CORRUPT, tp_check(f->db, NULL, NULL));
    test_close(f);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_flipped_bit_in_any_page_is_harmless_or_reported),
        TEST(a_wiped_page_is_harmless_or_reported),
        TEST(a_misplaced_page_is_harmless_or_reported),
        TEST(a_truncated_file_is_reported),
        TEST(a_lost_data_file_does_not_become_an_empty_database),
        TEST(a_write_that_meets_damage_fails_its_transaction),
    };
    return test_run(tests);
}
