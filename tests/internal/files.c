/* files.c: what opening makes of newer, damaged and missing files. These tests know the formats. */
#include <fcntl.h>
#include <glob.h>
#include <unistd.h>

#include "db/db.h"
#include "log/frame.h"
#include "log/segment.h"
#include "store/root.h"
#include "support/fixture.h"

#define COMMITS 40
#define VALUE_SIZE 9000

static void patch(const char *path, size_t offset, const void *bytes, size_t size)
{
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    assert_that(fd >= 0 && pwrite(fd, bytes, size, (off_t)offset) == (ssize_t)size);
    close(fd);
}

static void flip(const char *path, size_t offset)
{
    size_t size;
    uint8_t *contents = test_read_file(path, &size);
    assert_at_most(offset + 1, size);
    patch(path, offset, &(uint8_t){contents[offset] ^ 0x10U}, 1);
    free(contents);
}

/* Sets the format version of a header whose last field is its checksum. */
static void set_version(const char *path, size_t offset, size_t header_size, uint32_t version)
{
    size_t size;
    uint8_t *contents = test_read_file(path, &size);
    uint8_t *header = contents + offset;
    memcpy(header + offsetof(tp_root, format_version), &version, sizeof version);
    uint64_t checksum = tp_hash((tp_bytes){header, header_size - sizeof checksum}, 0);
    memcpy(header + header_size - sizeof checksum, &checksum, sizeof checksum);
    patch(path, offset, header, header_size);
    free(contents);
}

/* Counts from the last if `index` is negative. */
static test_path segment_path(const char *dir, int index)
{
    glob_t found;
    assert_that(glob(test_path_join(dir, "log/*.log").text, 0, NULL, &found) == 0);
    size_t at = index < 0 ? found.gl_pathc - (size_t)-index : (size_t)index;
    assert_that(at < found.gl_pathc);
    test_path path = test_path_join(dir, strstr(found.gl_pathv[at], "log/0"));
    globfree(&found);
    return path;
}

/* The file offset of a segment's nth frame from the end, 1 being the last. */
static size_t frame_offset(const char *path, size_t nth_last)
{
    size_t size;
    size_t offsets[COMMITS + 2];
    size_t count = 0;
    uint8_t *contents = test_read_file(path, &size);
    tp_frame_header header = {.body_size = 1};
    for (size_t at = TP_SEGMENT_HEADER_SIZE; at + sizeof header <= size;
         at += sizeof header + header.body_size) {
        memcpy(&header, contents + at, sizeof header);
        if (header.body_size == 0)
            break;
        offsets[count++] = at;
    }
    free(contents);
    assert_that(nth_last >= 1 && count >= nth_last);
    return offsets[count - nth_last];
}

/* What a killed process would leave after COMMITS transactions of one row each. */
static test_path crashed_copy(test_fixture *f, const char *options)
{
    test_open(f, options);
    for (uint64_t row = 0; row < COMMITS; row++)
        test_store_rows(f, (test_rows){row, row + 1, VALUE_SIZE, 0});
    test_path copy = test_path_join(f->scratch.text, "crashed");
    tp_db_stop_workers(f->db); /* so that no file comes or goes during the copy */
    test_copy_tree(f->dir.text, copy.text);
    test_close(f);
    f->dir = copy;
    return copy;
}

static void assert_commits(test_fixture *f, uint64_t count)
{
    test_open(f, NULL);
    tp_table_stats stats;
    tp_txn *txn = test_begin(f->db, TP_READ_ONLY);
    assert_ok(tp_table_stat(txn, f->table, &stats, sizeof stats));
    assert_equal(stats.rows, count);
    assert_rows(txn, f->table, ((test_rows){0, count, VALUE_SIZE, 0}));
    assert_ok(tp_commit(txn));
}

static void a_newer_data_file_is_refused_by_name(void **state)
{
    test_fixture *f = test_open(*state, NULL);
    test_close(f);
    set_version(test_path_join(f->dir.text, "data").text, 0, sizeof(tp_root), 7);
    assert_error(TP_UNSUPPORTED, tp_open(f->dir.text, NULL, &f->db), "data", "format version 7",
                 "format version 1");
}

static void a_newer_log_is_refused_by_name(void **state)
{
    test_fixture *f = test_open(*state, NULL);
    test_close(f);
    set_version(segment_path(f->dir.text, -1).text, 0, TP_SEGMENT_HEADER_SIZE, 2);
    assert_error(TP_UNSUPPORTED, tp_open(f->dir.text, NULL, &f->db), ".log", "format version 2");
}

static void one_damaged_root_record_is_repaired_and_two_are_reported(void **state)
{
    test_fixture *f = *state;
    test_path data = test_path_join(crashed_copy(f, NULL).text, "data");
    for (size_t copy = 0; copy < TP_ROOT_COPIES; copy++) {
        flip(data.text, copy * TP_PAGE_SIZE + test_random_below(&f->random, sizeof(tp_root)));
        assert_commits(f, COMMITS);
        assert_sound(f->db);
        test_close(f);
    }
    flip(data.text, offsetof(tp_root, generation));
    flip(data.text, TP_PAGE_SIZE + offsetof(tp_root, generation));
    assert_error(TP_CORRUPT, tp_open(f->dir.text, NULL, &f->db), "data", "root record");
}

static void damage_before_the_last_sync_is_not_taken_for_a_torn_tail(void **state)
{
    test_fixture *f = *state;
    test_path dir = crashed_copy(f, NULL);
    for (size_t round = 0; round < test_scaled(40); round++) {
        bool is_last = test_one_in(&f->random, 2);
        test_path segment = segment_path(dir.text, is_last ? -1 : 0);
        size_t end = frame_offset(segment.text, 1) + (is_last ? 0 : VALUE_SIZE);
        size_t offset = test_random_below(&f->random, round % 4 == 0 ? 100 : end);
        flip(segment.text, offset);
        assert_error(TP_CORRUPT, tp_open(dir.text, NULL, &f->db), segment.text, "byte");
        flip(segment.text, offset);
    }
    assert_commits(f, COMMITS);
}

static void a_missing_log_file_is_reported(void **state)
{
    test_fixture *f = *state;
    test_path dir = crashed_copy(f, NULL);
    test_remove_tree(segment_path(dir.text, 0).text);
    assert_error(TP_CORRUPT, tp_open(dir.text, NULL, &f->db), "log", "missing");
    test_remove_tree(test_path_join(dir.text, "log").text);
    assert_error(TP_CORRUPT, tp_open(dir.text, NULL, &f->db), "log is missing");
}

static void a_log_without_its_data_file_is_not_replaced(void **state)
{
    test_fixture *f = *state;
    test_path dir = crashed_copy(f, NULL);
    test_remove_tree(test_path_join(dir.text, "data").text);
    assert_error(TP_CORRUPT, tp_open(dir.text, NULL, &f->db), "lost its data file");
    assert_equal(test_count_entries(dir.text), 1);
}

static void the_log_of_another_database_is_refused(void **state)
{
    test_fixture *f = *state;
    test_path first = f->dir;
    test_path second = crashed_copy(f, NULL);
    test_remove_tree(first.text);
    assert_ok(tp_open(first.text, NULL, &f->db));
    test_close(f);
    test_remove_tree(test_path_join(first.text, "log").text);
    test_copy_tree(test_path_join(second.text, "log").text, test_path_join(first.text, "log").text);
    assert_error(TP_CORRUPT, tp_open(first.text, NULL, &f->db), "another database");
}

/* The frames after a torn one are sound. A new commit of the same size ends where they start. */
static void frames_after_a_torn_one_never_come_back(void **state)
{
    test_fixture *f = *state;
    test_path segment = segment_path(crashed_copy(f, "sync=off").text, -1);
    flip(segment.text, frame_offset(segment.text, 2) + 100);
    assert_commits(f, COMMITS - 2);
    test_store_rows(f, (test_rows){COMMITS - 2, COMMITS - 1, VALUE_SIZE, 0});
    assert_commits(f, COMMITS - 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_newer_data_file_is_refused_by_name),
        TEST(a_newer_log_is_refused_by_name),
        TEST(one_damaged_root_record_is_repaired_and_two_are_reported),
        TEST(damage_before_the_last_sync_is_not_taken_for_a_torn_tail),
        TEST(a_missing_log_file_is_reported),
        TEST(a_log_without_its_data_file_is_not_replaced),
        TEST(the_log_of_another_database_is_refused),
        TEST(frames_after_a_torn_one_never_come_back),
    };
    return test_run(tests);
}
