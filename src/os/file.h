/* file.h: files and directories behind the seam, with errors that name the path and the cause. */
#ifndef TP_OS_FILE_H
#define TP_OS_FILE_H

#include "os/os.h"

/* An open file or directory. All zeros is a closed one. */
typedef struct {
    tp_os *os;
    tp_handle handle;
    char *path; /* escaped, and for messages only: everything is opened relative to a directory's
                   handle */
} tp_file;

/* Opens the directory at `path`, after making it if `create`. A missing one is TP_NOT_FOUND. */
tp_status tp_directory_open(tp_os *os, const char *path, bool create, tp_file *directory);

/* Where a directory is, in two ways: see `locate` in os.h. */
typedef struct {
    uint64_t identity;
    char path[TP_PATH_SIZE];
} tp_location;

tp_status tp_directory_locate(tp_os *os, const char *path, tp_location *location);

/* Opens `name` in a directory. A missing one is TP_NOT_FOUND. */
tp_status tp_file_open(const tp_file *directory, const char *name, tp_open_mode mode,
                       tp_file *file);
void tp_file_close(tp_file *file);

static inline bool tp_file_is_open(const tp_file *file)
{
    return file->os != NULL;
}

/* Reads up to `size` bytes; fewer only at the end of the file. */
tp_status tp_file_read_some(const tp_file *file, void *data, size_t size, uint64_t offset,
                            size_t *got);
/* Reads exactly `size` bytes. A file that is too short is TP_CORRUPT. */
tp_status tp_file_read(const tp_file *file, void *data, size_t size, uint64_t offset);
tp_status tp_file_write(const tp_file *file, const void *data, size_t size, uint64_t offset);
tp_status tp_file_sync(const tp_file *file);
tp_status tp_file_sync_range(const tp_file *file, uint64_t offset, uint64_t size);
tp_status tp_file_size(const tp_file *file, uint64_t *size);
tp_status tp_file_truncate(const tp_file *file, uint64_t size);
tp_status tp_file_allocate(const tp_file *file, uint64_t size);
tp_status tp_file_map(const tp_file *file, size_t size, void **mapping);

/* Refuses a file whose format version is above ours, naming both. */
tp_status tp_file_refuse_format(const tp_file *file, uint32_t version);

/* TP_BUSY if another handle, in any process, has locked it. */
tp_status tp_directory_lock(const tp_file *directory);
/* Succeeds if it is already there. */
tp_status tp_directory_make(const tp_file *directory, const char *name);
tp_status tp_directory_sync(const tp_file *directory);
/* Makes the directory's own name durable. */
tp_status tp_directory_sync_parent(const tp_file *directory);
tp_status tp_directory_list(const tp_file *directory,
                            bool (*visit)(const char *name, void *context), void *context);
/* Renames an open file of the directory. */
tp_status tp_directory_rename(const tp_file *directory, tp_file *file, const char *name);
/* Succeeds if it is already gone. */
tp_status tp_directory_remove(const tp_file *directory, const char *name);

/* A random number that is not 0. */
tp_status tp_os_random_id(tp_os *os, uint64_t *id);

#endif
