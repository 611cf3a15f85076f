/* writeback.c: how pages reach the data file: many to a write, and synced in slices. */
#include <errno.h>

#include "db/db.h"
#include "support/fixture.h"

typedef struct {
    tp_os os;
    tp_handle data;
    size_t writes;
    size_t bytes;
    size_t largest_write; /* a larger one finds the disk full */
    size_t refusals;
    size_t slices;
    uint64_t sliced_to;
    size_t failing_slice;
    size_t syncs;
} watched_disk;

static watched_disk *disk_of(tp_os *os)
{
    return TP_CONTAINER_OF(os, watched_disk, os);
}

static int watched_write(tp_os *os, tp_handle file, const void *data, size_t size, uint64_t offset)
{
    watched_disk *disk = disk_of(os);
    if (file == disk->data && size > disk->largest_write) {
        disk->refusals++;
        return ENOSPC;
    }
    disk->writes += file == disk->data;
    disk->bytes += file == disk->data ? size : 0;
    return tp_os_native()->write(os, file, data, size, offset);
}

static int watched_sync(tp_os *os, tp_handle file)
{
    disk_of(os)->syncs += file == disk_of(os)->data;
    return tp_os_native()->sync(os, file);
}

static int watched_sync_range(tp_os *os, tp_handle file, uint64_t offset, uint64_t size)
{
    watched_disk *disk = disk_of(os);
    if (file != disk->data)
        return tp_os_native()->sync_range(os, file, offset, size);
    assert_equal(offset, disk->sliced_to);
    assert_equal(offset % (64 * KIB), 0);
    assert_at_most(size, 5 * MIB);
    disk->sliced_to = offset + size;
    return ++disk->slices == disk->failing_slice
               ? EIO
               : tp_os_native()->sync_range(os, file, offset, size);
}

static test_fixture *open_watched(test_fixture *f, watched_disk *disk, const char *options)
{
    *disk = (watched_disk){.os = *tp_os_native(), .data = TP_NO_HANDLE, .largest_write = SIZE_MAX};
    disk->os.write = watched_write;
    disk->os.sync = watched_sync;
    disk->os.sync_range = watched_sync_range;
    assert_ok(tp_db_open_on(&disk->os, f->dir.text, options, false, &f->db));
    assert_ok(tp_table_open(f->db, TEST_TABLE_NAME, TP_CREATE, &f->table));
    disk->data = f->db->engine.store.space.file.handle;
    return f;
}

static watched_disk watched; /* a failed test's database is closed after its stack is gone */
static const test_rows ten_mebibytes = {0, 10000, 1000, 0};

static void reopen_and_check(test_fixture *f)
{
    watched.sliced_to = 0;
    test_open(f, "");
    assert_stored_rows(f, ten_mebibytes);
}

static void a_checkpoint_writes_in_runs_and_syncs_in_slices(void **state)
{
    test_fixture *f = open_watched(*state, &watched, "sync=off");
    test_store_rows(f, ten_mebibytes);
    assert_ok(tp_checkpoint(f->db));
    assert_at_least(watched.bytes / watched.writes, 64 * KIB);
    assert_at_least(watched.slices, 2);
    assert_at_least(watched.sliced_to + 5 * MIB, watched.bytes);

    watched.slices = 0;
    test_store_rows(f, (test_rows){0, 100, 1000, 0});
    assert_ok(tp_checkpoint(f->db));
    assert_equal(watched.slices, 0);
    reopen_and_check(f);
}

static void a_failed_slice_is_a_failed_sync(void **state)
{
    test_fixture *f = open_watched(*state, &watched, "");
    test_store_rows(f, ten_mebibytes);
    watched.failing_slice = 2;
    assert_error(TP_IO, tp_checkpoint(f->db), "sync", "data");
    assert_error(TP_IO, tp_checkpoint(f->db), "halted");
    assert_status(TP_IO, tp_close(f->db));
    f->db = NULL;
    assert_equal(watched.syncs, 0);
    reopen_and_check(f);
}

static void eviction_writes_in_runs(void **state)
{
    test_fixture *f = open_watched(*state, &watched, "sync=off,cache=1M");
    test_store_rows(f, ten_mebibytes);
    assert_at_least(watched.bytes, 8 * MIB);
    assert_at_least(watched.bytes / watched.writes, 32 * KIB);
    reopen_and_check(f);
}

static void a_page_goes_alone_if_there_is_no_room_for_its_neighbours(void **state)
{
    test_fixture *f = open_watched(*state, &watched, "sync=off,cache=1M");
    watched.largest_write = TP_PAGE_SIZE;
    test_store_rows(f, ten_mebibytes);
    assert_ok(tp_checkpoint(f->db));
    assert_at_least(watched.refusals, 1);
    reopen_and_check(f);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_checkpoint_writes_in_runs_and_syncs_in_slices),
        TEST(a_failed_slice_is_a_failed_sync),
        TEST(eviction_writes_in_runs),
        TEST(a_page_goes_alone_if_there_is_no_room_for_its_neighbours),
    };
    return test_run(tests);
}
