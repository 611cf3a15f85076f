#include "os/file.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"

#define MAX_SHOWN_NAME 512 /* so that a message keeps room for the cause */

static tp_status status_of(int error)
{
    switch (error) {
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
        return TP_NO_SPACE;
    case ENOMEM:
        return TP_NO_MEMORY;
    default:
        return TP_IO;
    }
}

static tp_status described(int error, const char *verb, const char *path)
{
    if (error == 0)
        return TP_OK;
    char buffer[128];
#ifdef __GLIBC__
    const char *cause = strerror_r(error, buffer, sizeof buffer);
#else
    const char *cause = strerror_r(error, buffer, sizeof buffer) == 0 ? buffer : "unknown error";
#endif
    return TP_FAIL(status_of(error), "cannot %s %s: %s", verb, path, cause);
}

/* `parent` may be NULL. Returns NULL as tp_alloc does. */
static char *join(const char *parent, const char *name)
{
    size_t start = parent != NULL ? strlen(parent) + 1 : 0;
    size_t size = start + TP_ESCAPED_SIZE * tp_min(strlen(name), MAX_SHOWN_NAME) + 1;
    char *path = tp_alloc(size);
    if (path == NULL)
        return NULL;
    if (parent != NULL)
        (void)snprintf(path, size, "%s/", parent);
    tp_escape(path + start, size - start, tp_bytes_of_text(name));
    return path;
}

tp_status tp_file_open(const tp_file *directory, const char *name, tp_open_mode mode, tp_file *file)
{
    *file = (tp_file){0};
    char *path = join(directory->path, name);
    if (path == NULL)
        return TP_NO_MEMORY;
    tp_handle handle;
    int error = directory->os->open(directory->os, directory->handle, name, mode, &handle);
    if (error == 0) {
        *file = (tp_file){directory->os, handle, path};
        return TP_OK;
    }
    tp_status rc = described(error, mode == TP_OPEN_NEW ? "create" : "open", path);
    free(path);
    if (error == ENOTDIR || error == EISDIR || error == ENAMETOOLONG)
        return TP_INVALID;
    return error == ENOENT && mode != TP_OPEN_NEW ? TP_NOT_FOUND : rc;
}

tp_status tp_directory_open(tp_os *os, const char *path, bool create, tp_file *directory)
{
    const tp_file working = {os, TP_NO_HANDLE, NULL};
    tp_status rc = tp_file_open(&working, path, TP_OPEN_DIRECTORY, directory);
    if (rc != TP_NOT_FOUND || !create)
        return rc;
    rc = tp_directory_make(&working, path);
    return rc == TP_OK ? tp_file_open(&working, path, TP_OPEN_DIRECTORY, directory) : rc;
}

void tp_file_close(tp_file *file)
{
    if (tp_file_is_open(file))
        file->os->close(file->os, file->handle);
    free(file->path);
    *file = (tp_file){0};
}

tp_status tp_file_read_some(const tp_file *file, void *data, size_t size, uint64_t offset,
                            size_t *got)
{
    return described(file->os->read(file->os, file->handle, data, size, offset, got), "read",
                     file->path);
}

tp_status tp_file_read(const tp_file *file, void *data, size_t size, uint64_t offset)
{
    size_t got = 0;
    tp_status rc = tp_file_read_some(file, data, size, offset, &got);
    if (rc == TP_OK && got < size)
        return TP_FAIL(TP_CORRUPT, "%s is cut short: it ends before byte %" PRIu64, file->path,
                       offset + size);
    return rc;
}

tp_status tp_file_write(const tp_file *file, const void *data, size_t size, uint64_t offset)
{
    return described(file->os->write(file->os, file->handle, data, size, offset), "write",
                     file->path);
}

tp_status tp_file_sync(const tp_file *file)
{
    return described(file->os->sync(file->os, file->handle), "sync", file->path);
}

tp_status tp_file_sync_range(const tp_file *file, uint64_t offset, uint64_t size)
{
    tp_os *os = file->os;
    int error = os->sync_range != NULL ? os->sync_range(os, file->handle, offset, size) : 0;
    return described(error, "sync", file->path);
}

tp_status tp_file_size(const tp_file *file, uint64_t *size)
{
    return described(file->os->size(file->os, file->handle, size), "measure", file->path);
}

tp_status tp_file_truncate(const tp_file *file, uint64_t size)
{
    return described(file->os->truncate(file->os, file->handle, size), "truncate", file->path);
}

tp_status tp_file_allocate(const tp_file *file, uint64_t size)
{
    return described(file->os->allocate(file->os, file->handle, size), "reserve space for",
                     file->path);
}

tp_status tp_file_map(const tp_file *file, size_t size, void **mapping)
{
    return described(file->os->map(file->os, file->handle, size, mapping), "map", file->path);
}

tp_status tp_file_refuse_format(const tp_file *file, uint32_t version)
{
    return TP_FAIL(TP_UNSUPPORTED,
                   "%s has format version %" PRIu32 ", but twophase " TP_VERSION
                   " reads only up to format version %u; use a newer twophase",
                   file->path, version, TP_FORMAT_VERSION);
}

tp_status tp_directory_lock(const tp_file *directory)
{
    int error = directory->os->lock(directory->os, directory->handle);
    if (error == EWOULDBLOCK)
        return TP_FAIL(TP_BUSY,
                       "the database %s is in use: another process has it locked, or this one "
                       "has already opened it",
                       directory->path);
    return described(error, "lock", directory->path);
}

/* Describes the outcome of an operation on one of a directory's names. */
static tp_status described_entry(int error, const char *verb, const tp_file *directory,
                                 const char *name)
{
    if (error == 0)
        return TP_OK;
    char *path = join(directory->path, name);
    tp_status rc = described(error, verb, path != NULL ? path : name);
    free(path);
    return rc;
}

tp_status tp_directory_make(const tp_file *directory, const char *name)
{
    int error = directory->os->make_directory(directory->os, directory->handle, name);
    return described_entry(error == EEXIST ? 0 : error, "create the directory", directory, name);
}

tp_status tp_directory_sync(const tp_file *directory)
{
    return described(directory->os->sync_directory(directory->os, directory->handle), "sync",
                     directory->path);
}

tp_status tp_directory_sync_parent(const tp_file *directory)
{
    tp_file parent = {directory->os, TP_NO_HANDLE, directory->path};
    int error =
        parent.os->open(parent.os, directory->handle, "..", TP_OPEN_DIRECTORY, &parent.handle);
    /* One that we may not read cannot be synced, by us or by whoever made the directory for us. */
    if (error == EACCES || error == EPERM)
        return TP_OK;
    if (error == 0) {
        error = parent.os->sync_directory(parent.os, parent.handle);
        parent.os->close(parent.os, parent.handle);
    }
    return described(error, "sync the parent of", directory->path);
}

tp_status tp_directory_list(const tp_file *directory,
                            bool (*visit)(const char *name, void *context), void *context)
{
    return described(directory->os->list(directory->os, directory->handle, visit, context), "list",
                     directory->path);
}

tp_status tp_directory_rename(const tp_file *directory, tp_file *file, const char *name)
{
    char *path = join(directory->path, name);
    if (path == NULL)
        return TP_NO_MEMORY;
    const char *old_name = file->path + strlen(directory->path) + 1;
    int error = directory->os->rename(directory->os, directory->handle, old_name, name);
    if (error != 0) {
        free(path);
        return described(error, "rename", file->path);
    }
    free(file->path);
    file->path = path;
    return TP_OK;
}

tp_status tp_directory_remove(const tp_file *directory, const char *name)
{
    int error = directory->os->remove(directory->os, directory->handle, name);
    return described_entry(error == ENOENT ? 0 : error, "remove", directory, name);
}

tp_status tp_directory_locate(tp_os *os, const char *path, tp_location *location)
{
    *location = (tp_location){0};
    int error = 0;
    if (os->locate != NULL)
        error = os->locate(os, path, location->path, &location->identity);
    else
        tp_text_append(location->path, sizeof location->path, "%s", path);
    return described_entry(error, "find", &(tp_file){os, TP_NO_HANDLE, NULL}, path);
}

tp_status tp_os_random_id(tp_os *os, uint64_t *id)
{
    int error = os->random(os, id, sizeof *id);
    if (error == 0 && *id == 0)
        *id = 1;
    return described(error, "get", "random bytes");
}
