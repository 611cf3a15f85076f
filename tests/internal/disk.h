/* disk.h: a disk in memory, behind the OS seam, that can fail a call, fill up or lose its power.
 *
 * Each file and directory has two states: what a program sees, and what was last synced. A power
 * cut keeps one or the other, at random, for each sector, each file's size and each name. */
#ifndef TP_TESTS_INTERNAL_DISK_H
#define TP_TESTS_INTERNAL_DISK_H

#include "os/os.h"
#include "support/random.h"

typedef struct test_disk test_disk;

test_disk *test_disk_new(void);

/* Fails the test if a handle or a mapping is still open. */
void test_disk_free(test_disk *disk);

/* tp_open on this disk. The second starts no background threads, so that the test alone decides
 * which call comes when. */
tp_status test_disk_open(test_disk *disk, const char *options, tp_db **db);
tp_status test_disk_open_quietly(test_disk *disk, const char *options, tp_db **db);

/* A new disk with what this one might hold if the power failed now. This one goes on. */
test_disk *test_disk_cut_power(test_disk *disk, test_random *random);

/* Calls `watcher` before every call that writes or syncs. It may cut the power. */
void test_disk_watch(test_disk *disk, void (*watcher)(void *context), void *context);

/* Makes the nth call from now fail with EIO, or none if it is 0. If that is a sync, what it should
 * have saved can still be read, but no later sync saves it unless it is written again, as on Linux.
 * Returns whether the call that was set to fail before has been made. */
bool test_disk_fail_call(test_disk *disk, size_t nth);

/* Lets the files grow by only so many bytes more. */
void test_disk_leave_room(test_disk *disk, size_t bytes);

/* Makes writes to files with this in their name fail with ENOSPC, or none if it is NULL. */
void test_disk_fail_writes(test_disk *disk, const char *name_part);

/* Makes syncs of files with this in their name do nothing, to show that the tests notice. */
void test_disk_ignore_syncs(test_disk *disk, const char *name_part);

#endif
