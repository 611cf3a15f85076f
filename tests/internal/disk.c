#include "internal/disk.h"

#include <errno.h>
#include <stdio.h>

#include "db/db.h"
#include "store/latch.h"
#include "support/data.h"

#define SECTOR 512
#define MAX_HANDLES 256

typedef struct {
    uint8_t *data;
    size_t size;
} contents;

typedef struct node node;

/* A name in a directory, which may now, and on the platter, mean different things or nothing. */
typedef struct entry {
    struct entry *next;
    char name[64];
    node *seen;
    node *synced;
} entry;

struct node {
    node *next; /* all of a disk's */
    node *parent;
    bool is_directory;
    bool is_locked;
    bool *forgotten; /* for each sector: a failed sync dropped it, and it was not written since */
    size_t forgotten_count;
    char name[64];
    entry *entries;
    contents seen;
    size_t capacity;
    contents synced;
};

struct test_disk {
    tp_os os;
    pthread_mutex_t mutex; /* recursive, for the watcher */
    node *root;
    node *nodes;
    node *handles[MAX_HANDLES];
    bool handle_locks[MAX_HANDLES];
    size_t mappings;
    size_t room;
    size_t calls_to_failure;
    bool has_failed;
    const char *unsynced_part;
    const char *unwritable_part;
    void (*watcher)(void *context);
    void *context;
};

static test_disk *enter(tp_os *os)
{
    test_disk *disk = TP_CONTAINER_OF(os, test_disk, os);
    pthread_mutex_lock(&disk->mutex);
    return disk;
}

static int leave(test_disk *disk, int error)
{
    pthread_mutex_unlock(&disk->mutex);
    return error;
}

/* Counts a call, and says whether it is the one to fail. */
static int count_call(test_disk *disk, bool changes)
{
    if (changes && disk->watcher != NULL)
        disk->watcher(disk->context);
    if (disk->calls_to_failure == 0 || --disk->calls_to_failure > 0)
        return 0;
    disk->has_failed = true;
    return EIO;
}

static node *node_of(test_disk *disk, tp_handle handle)
{
    return handle == TP_NO_HANDLE ? disk->root : disk->handles[handle];
}

static entry *entry_for(node *directory, const char *name)
{
    entry *found = directory->entries;
    while (found != NULL && strcmp(found->name, name) != 0)
        found = found->next;
    if (found == NULL) {
        found = test_allocate(sizeof *found);
        snprintf(found->name, sizeof found->name, "%s", name);
        found->next = directory->entries;
        directory->entries = found;
    }
    return found;
}

static node *add_node(test_disk *disk, node *parent, const char *name, bool is_directory)
{
    node *added = test_allocate(sizeof *added);
    *added = (node){.next = disk->nodes, .parent = parent, .is_directory = is_directory};
    snprintf(added->name, sizeof added->name, "%s", name);
    disk->nodes = added;
    if (parent != NULL)
        entry_for(parent, name)->seen = added;
    return added;
}

static int resize(test_disk *disk, node *file, size_t size)
{
    size_t old_size = file->seen.size;
    if (size > old_size && size - old_size > disk->room)
        return ENOSPC;
    disk->room += old_size - size;
    if (size > file->capacity) { /* never true of a mapped file, whose size was set first */
        file->capacity = tp_max(size, 2 * file->capacity);
        uint8_t *data = test_allocate(file->capacity);
        tp_bytes_put(data, (tp_bytes){file->seen.data, old_size});
        free(file->seen.data);
        file->seen.data = data;
    } else if (size > old_size) {
        memset(file->seen.data + old_size, 0, size - old_size);
    }
    file->seen.size = size;
    return 0;
}

static int disk_open(tp_os *os, tp_handle directory, const char *name, tp_open_mode mode,
                     tp_handle *opened)
{
    test_disk *disk = enter(os);
    if (count_call(disk, mode == TP_OPEN_NEW) != 0)
        return leave(disk, EIO);
    node *parent = node_of(disk, directory);
    node *found = strcmp(name, "..") == 0 ? parent->parent : entry_for(parent, name)->seen;
    if (found == NULL && mode != TP_OPEN_NEW)
        return leave(disk, ENOENT);
    if (found == NULL)
        found = add_node(disk, parent, name, false);
    if (mode == TP_OPEN_NEW)
        resize(disk, found, 0);
    for (*opened = 0; disk->handles[*opened] != NULL; ++*opened)
        assert_that(*opened + 1 < MAX_HANDLES);
    disk->handles[*opened] = found;
    return leave(disk, 0);
}

static void disk_close(tp_os *os, tp_handle handle)
{
    test_disk *disk = enter(os);
    disk->handles[handle]->is_locked &= !disk->handle_locks[handle];
    disk->handle_locks[handle] = false;
    disk->handles[handle] = NULL;
    leave(disk, 0);
}

static int disk_lock(tp_os *os, tp_handle handle)
{
    test_disk *disk = enter(os);
    int error = disk->handles[handle]->is_locked ? EWOULDBLOCK : count_call(disk, false);
    if (error == 0)
        disk->handles[handle]->is_locked = disk->handle_locks[handle] = true;
    return leave(disk, error);
}

static int disk_read(tp_os *os, tp_handle file, void *data, size_t size, uint64_t offset,
                     size_t *got)
{
    test_disk *disk = enter(os);
    const contents *seen = &disk->handles[file]->seen;
    *got = offset < seen->size ? tp_min(size, seen->size - offset) : 0;
    tp_bytes_put(data, tp_bytes_slice((tp_bytes){seen->data, seen->size}, offset, *got));
    return leave(disk, count_call(disk, false));
}

static bool is_forgotten(const node *file, size_t offset)
{
    return offset / SECTOR < file->forgotten_count && file->forgotten[offset / SECTOR];
}

static bool is_named(const node *file, const char *part)
{
    return part != NULL && strstr(file->name, part) != NULL;
}

static int disk_write(tp_os *os, tp_handle handle, const void *data, size_t size, uint64_t offset)
{
    test_disk *disk = enter(os);
    node *file = disk->handles[handle];
    int error = is_named(file, disk->unwritable_part) ? ENOSPC : count_call(disk, true);
    size_t written = error == 0 ? size : size / 2;
    int no_room = resize(disk, file, tp_max(file->seen.size, offset + written));
    if (no_room == 0)
        tp_bytes_put(file->seen.data + offset, (tp_bytes){data, written});
    for (size_t at = offset - offset % SECTOR; at < offset + written; at += SECTOR) {
        if (is_forgotten(file, at))
            file->forgotten[at / SECTOR] = false;
    }
    return leave(disk, error != 0 ? error : no_room);
}

/* The engine stores through a mapping without telling us, as it does with the kernel. */
static void copy_seen(const node *file, uint8_t *to, size_t offset, size_t size)
{
    TP_RACY_READS_BEGIN();
    tp_bytes_put(to, tp_bytes_slice((tp_bytes){file->seen.data, file->seen.size}, offset, size));
    TP_RACY_READS_END();
}

/* Forgetting a sector that is synced already changes nothing, so it takes them all. */
static void forget_unsynced(node *file)
{
    free(file->forgotten);
    file->forgotten_count = (file->seen.size + SECTOR - 1) / SECTOR;
    file->forgotten = test_allocate(file->forgotten_count + 1);
    memset(file->forgotten, true, file->forgotten_count);
}

static void save(node *file)
{
    size_t size = file->seen.size;
    if (file->synced.size != size) {
        uint8_t *data = test_allocate(size + 1);
        tp_bytes_put(data, (tp_bytes){file->synced.data, tp_min(size, file->synced.size)});
        free(file->synced.data);
        file->synced = (contents){data, size};
    }
    size_t step = file->forgotten_count > 0 ? SECTOR : size;
    for (size_t at = 0; at < size; at += step) {
        if (!is_forgotten(file, at))
            copy_seen(file, file->synced.data + at, at, tp_min(step, size - at));
    }
}

static int disk_sync(tp_os *os, tp_handle handle)
{
    test_disk *disk = enter(os);
    node *file = disk->handles[handle];
    int error = count_call(disk, true);
    if (error != 0)
        forget_unsynced(file);
    else if (!is_named(file, disk->unsynced_part))
        save(file);
    return leave(disk, error);
}

static int disk_size(tp_os *os, tp_handle file, uint64_t *size)
{
    test_disk *disk = enter(os);
    *size = disk->handles[file]->seen.size;
    return leave(disk, count_call(disk, false));
}

static int disk_truncate(tp_os *os, tp_handle file, uint64_t size)
{
    test_disk *disk = enter(os);
    int error = count_call(disk, true);
    return leave(disk, error != 0 ? error : resize(disk, disk->handles[file], size));
}

static int disk_map(tp_os *os, tp_handle file, size_t size, void **mapping)
{
    test_disk *disk = enter(os);
    int error = count_call(disk, false);
    assert_at_most(size, disk->handles[file]->seen.size);
    if (error == 0) {
        *mapping = disk->handles[file]->seen.data;
        disk->mappings++;
    }
    return leave(disk, error);
}

static void disk_unmap(tp_os *os, void *mapping, size_t size)
{
    test_disk *disk = enter(os);
    assert_that(mapping != NULL && size > 0);
    disk->mappings--;
    leave(disk, 0);
}

static int disk_make_directory(tp_os *os, tp_handle directory, const char *name)
{
    test_disk *disk = enter(os);
    node *parent = node_of(disk, directory);
    int error = entry_for(parent, name)->seen != NULL ? EEXIST : count_call(disk, true);
    if (error == 0)
        add_node(disk, parent, name, true);
    return leave(disk, error);
}

static int disk_sync_directory(tp_os *os, tp_handle directory)
{
    test_disk *disk = enter(os);
    int error = count_call(disk, true);
    for (entry *at = disk->handles[directory]->entries; at != NULL && error == 0; at = at->next)
        at->synced = at->seen;
    return leave(disk, error);
}

static int disk_list(tp_os *os, tp_handle directory, bool (*visit)(const char *name, void *context),
                     void *context)
{
    test_disk *disk = enter(os);
    int error = count_call(disk, false);
    for (entry *at = disk->handles[directory]->entries; at != NULL && error == 0; at = at->next) {
        if (at->seen != NULL && !visit(at->name, context))
            break;
    }
    return leave(disk, error);
}

static int disk_rename(tp_os *os, tp_handle directory, const char *from, const char *to)
{
    test_disk *disk = enter(os);
    int error = count_call(disk, true);
    entry *old = entry_for(disk->handles[directory], from);
    if (error == 0) {
        entry_for(disk->handles[directory], to)->seen = old->seen;
        snprintf(old->seen->name, sizeof old->seen->name, "%s", to);
        old->seen = NULL;
    }
    return leave(disk, error);
}

static int disk_remove(tp_os *os, tp_handle directory, const char *name)
{
    test_disk *disk = enter(os);
    entry *old = entry_for(disk->handles[directory], name);
    int error = old->seen == NULL ? ENOENT : count_call(disk, true);
    if (error == 0) {
        disk->room += old->seen->seen.size;
        old->seen = NULL;
    }
    return leave(disk, error);
}

test_disk *test_disk_new(void)
{
    test_disk *disk = test_allocate(sizeof *disk);
    disk->os = (tp_os){
        .open = disk_open,
        .close = disk_close,
        .lock = disk_lock,
        .read = disk_read,
        .write = disk_write,
        .sync = disk_sync,
        .size = disk_size,
        .truncate = disk_truncate,
        .allocate = disk_truncate,
        .map = disk_map,
        .unmap = disk_unmap,
        .make_directory = disk_make_directory,
        .sync_directory = disk_sync_directory,
        .list = disk_list,
        .rename = disk_rename,
        .remove = disk_remove,
        .time_of_day_us = tp_os_native()->time_of_day_us,
        .random = tp_os_native()->random,
    };
    pthread_mutexattr_t recursive;
    pthread_mutexattr_init(&recursive);
    pthread_mutexattr_settype(&recursive, PTHREAD_MUTEX_RECURSIVE);
    pthread_mutex_init(&disk->mutex, &recursive);
    pthread_mutexattr_destroy(&recursive);
    disk->root = add_node(disk, NULL, "", true);
    disk->room = SIZE_MAX / 2;
    return disk;
}

void test_disk_free(test_disk *disk)
{
    for (size_t i = 0; i < MAX_HANDLES; i++)
        assert_that(disk->handles[i] == NULL);
    assert_equal(disk->mappings, 0);
    while (disk->nodes != NULL) {
        node *freed = disk->nodes;
        disk->nodes = freed->next;
        while (freed->entries != NULL) {
            entry *name = freed->entries;
            freed->entries = name->next;
            free(name);
        }
        free(freed->seen.data);
        free(freed->synced.data);
        free(freed->forgotten);
        free(freed);
    }
    pthread_mutex_destroy(&disk->mutex);
    free(disk);
}

tp_status test_disk_open(test_disk *disk, const char *options, tp_db **db)
{
    return tp_db_open_on(&disk->os, "db", options, true, db);
}

tp_status test_disk_open_quietly(test_disk *disk, const char *options, tp_db **db)
{
    return tp_db_open_on(&disk->os, "db", options, false, db);
}

/* How a power cut treats what was not synced: of every 16 things, so many are kept. */
typedef struct {
    test_disk *disk;
    test_random *random;
    size_t kept_of_16;
} power_cut;

static bool is_kept(const power_cut *cut)
{
    return test_random_below(cut->random, 16) < cut->kept_of_16;
}

static void salvage_file(const power_cut *cut, const node *from, node *to)
{
    size_t size = is_kept(cut) ? from->seen.size : from->synced.size;
    resize(cut->disk, to, size);
    tp_bytes_put(to->seen.data, (tp_bytes){from->synced.data, tp_min(size, from->synced.size)});
    size_t seen_size = tp_min(size, from->seen.size);
    for (size_t at = 0; at < seen_size; at += SECTOR) {
        if (is_kept(cut) && !is_forgotten(from, at))
            copy_seen(from, to->seen.data + at, at, tp_min(SECTOR, seen_size - at));
    }
    to->synced = (contents){test_allocate(size + 1), size};
    copy_seen(to, to->synced.data, 0, size);
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the directories, which is three */
static void salvage_directory(const power_cut *cut, const node *from, node *to)
{
    for (const entry *at = from->entries; at != NULL; at = at->next) {
        const node *survivor = is_kept(cut) ? at->seen : at->synced;
        if (survivor == NULL)
            continue;
        node *copy = add_node(cut->disk, to, at->name, survivor->is_directory);
        entry_for(to, at->name)->synced = copy;
        if (survivor->is_directory)
            salvage_directory(cut, survivor, copy);
        else
            salvage_file(cut, survivor, copy);
    }
}

test_disk *test_disk_cut_power(test_disk *disk, test_random *random)
{
    static const size_t severities[] = {0, 8, 15, 16};
    power_cut cut = {test_disk_new(), random,
                     severities[test_random_below(random, COUNT_OF(severities))]};
    enter(&disk->os);
    salvage_directory(&cut, disk->root, cut.disk->root);
    leave(disk, 0);
    return cut.disk;
}

void test_disk_watch(test_disk *disk, void (*watcher)(void *context), void *context)
{
    enter(&disk->os);
    disk->watcher = watcher;
    disk->context = context;
    leave(disk, 0);
}

bool test_disk_fail_call(test_disk *disk, size_t nth)
{
    bool has_failed = enter(&disk->os)->has_failed;
    disk->has_failed = false;
    disk->calls_to_failure = nth;
    leave(disk, 0);
    return has_failed;
}

void test_disk_leave_room(test_disk *disk, size_t bytes)
{
    enter(&disk->os)->room = bytes;
    leave(disk, 0);
}

void test_disk_fail_writes(test_disk *disk, const char *name_part)
{
    enter(&disk->os)->unwritable_part = name_part;
    leave(disk, 0);
}

void test_disk_ignore_syncs(test_disk *disk, const char *name_part)
{
    enter(&disk->os)->unsynced_part = name_part;
    leave(disk, 0);
}
