/* os.h: the seam between the engine and the operating system. Every file operation, the time of
 * day and all randomness pass through a tp_os, so a test can put a faulty or simulated one in its
 * place. Engine code calls the wrappers in file.h rather than these. */
#ifndef TP_OS_OS_H
#define TP_OS_OS_H

#include "base/base.h"

/* An open file or directory. */
typedef int tp_handle;
#define TP_NO_HANDLE (-1)

#define TP_PATH_SIZE 4096

typedef enum {
    TP_OPEN_EXISTING,
    TP_OPEN_NEW, /* created, or emptied if it exists */
    TP_OPEN_DIRECTORY,
    TP_OPEN_READ, /* an existing file, which may be write-protected */
} tp_open_mode;

/* A call returns 0 or an errno value, and never EINTR. A `directory` of TP_NO_HANDLE is the
 * working directory. All calls are safe from any thread. */
typedef struct tp_os tp_os;
struct tp_os {
    int (*open)(tp_os *os, tp_handle directory, const char *name, tp_open_mode mode,
                tp_handle *opened);
    void (*close)(tp_os *os, tp_handle handle);
    /* Exclusive until the handle is closed. EWOULDBLOCK if another handle has it. */
    int (*lock)(tp_os *os, tp_handle handle);
    /* Reads less than `size` only at the end of the file. */
    int (*read)(tp_os *os, tp_handle file, void *data, size_t size, uint64_t offset, size_t *got);
    int (*write)(tp_os *os, tp_handle file, const void *data, size_t size, uint64_t offset);
    /* Makes a file's contents and size durable, including what was written through a mapping. */
    int (*sync)(tp_os *os, tp_handle file);
    /* Does a part of the work of a later `sync`, or nothing; its failure is that sync's. `offset`
     * is a multiple of 64 KiB. It may be NULL. */
    int (*sync_range)(tp_os *os, tp_handle file, uint64_t offset, uint64_t size);
    int (*size)(tp_os *os, tp_handle file, uint64_t *size);
    int (*truncate)(tp_os *os, tp_handle file, uint64_t size);
    /* Extends with zeros, and reserves the space so that writing there cannot run out of it. */
    int (*allocate)(tp_os *os, tp_handle file, uint64_t size);
    /* Stores through the mapping are seen by `read`, and survive the death of the process. */
    int (*map)(tp_os *os, tp_handle file, size_t size, void **mapping);
    void (*unmap)(tp_os *os, void *mapping, size_t size);

    int (*make_directory)(tp_os *os, tp_handle directory, const char *name);
    int (*sync_directory)(tp_os *os, tp_handle directory);
    /* Visits every name but "." and "..", until `visit` returns false. */
    int (*list)(tp_os *os, tp_handle directory, bool (*visit)(const char *name, void *context),
                void *context);
    int (*rename)(tp_os *os, tp_handle directory, const char *from, const char *to);
    /* A file, or an empty directory. */
    int (*remove)(tp_os *os, tp_handle directory, const char *name);
    /* Gives an existing path's absolute form, and a number that follows its file through a rename
     * but not into a copy. If this is NULL, paths are kept as they are and the number is 0. */
    int (*locate)(tp_os *os, const char *path, char absolute[TP_PATH_SIZE], uint64_t *identity);

    uint64_t (*time_of_day_us)(tp_os *os);
    int (*random)(tp_os *os, void *data, size_t size);
};

/* The real one. Its calls ignore their `os` argument, so a test may copy it and replace some. */
tp_os *tp_os_native(void);

/* Zeroed memory that costs nothing until touched, on huge pages where the system offers them.
 * Returns NULL as tp_alloc does. */
void *tp_os_reserve_memory(size_t size);
void tp_os_release_memory(void *memory, size_t size);

#endif
