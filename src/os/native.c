/* native.c: the seam on Linux. */
#include "os/os.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/error.h"

static int outcome(int result)
{
    return result < 0 ? errno : 0;
}

static int at(tp_handle directory)
{
    return directory == TP_NO_HANDLE ? AT_FDCWD : directory;
}

static int native_open(tp_os *os, tp_handle directory, const char *name, tp_open_mode mode,
                       tp_handle *opened)
{
    static const int flags[] = {
        [TP_OPEN_EXISTING] = O_RDWR,
        [TP_OPEN_NEW] = O_RDWR | O_CREAT | O_TRUNC,
        [TP_OPEN_DIRECTORY] = O_RDONLY | O_DIRECTORY,
        [TP_OPEN_READ] = O_RDONLY,
    };
    (void)os;
    int fd = (int)TEMP_FAILURE_RETRY(openat(at(directory), name, flags[mode] | O_CLOEXEC, 0666));
    int error = outcome(fd);
    if (fd >= 0 && fd <= STDERR_FILENO) {
        /* In a program that closed its standard streams, a stray printf would land in our file. */
        int low = fd;
        fd = fcntl(low, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
        error = outcome(fd);
        close(low);
    }
    *opened = fd;
    return error;
}

static void native_close(tp_os *os, tp_handle handle)
{
    (void)os;
    flock(handle, LOCK_UN); /* a forked child's copy of the descriptor would keep the lock */
    close(handle);
}

static int native_lock(tp_os *os, tp_handle handle)
{
    (void)os;
    return outcome(flock(handle, LOCK_EX | LOCK_NB));
}

static int native_read(tp_os *os, tp_handle file, void *data, size_t size, uint64_t offset,
                       size_t *got)
{
    (void)os;
    for (*got = 0; *got < size;) {
        ssize_t count = TEMP_FAILURE_RETRY(
            pread(file, (char *)data + *got, size - *got, (off_t)(offset + *got)));
        if (count <= 0)
            return outcome((int)count);
        *got += (size_t)count;
    }
    return 0;
}

static int native_write(tp_os *os, tp_handle file, const void *data, size_t size, uint64_t offset)
{
    (void)os;
    for (size_t done = 0; done < size;) {
        ssize_t count = TEMP_FAILURE_RETRY(
            pwrite(file, (const char *)data + done, size - done, (off_t)(offset + done)));
        if (count <= 0)
            return count < 0 ? errno : EIO;
        done += (size_t)count;
    }
    return 0;
}

static int native_sync(tp_os *os, tp_handle file)
{
    (void)os;
    return outcome((int)TEMP_FAILURE_RETRY(fdatasync(file)));
}

/* Unlike sync_file_range, msync also empties the disk's own cache, where the bytes would otherwise
 * pile up. It covers what was written with pwrite as well. PROT_NONE keeps mlockall from reading it
 * all in. */
static int native_sync_range(tp_os *os, tp_handle file, uint64_t offset, uint64_t size)
{
    (void)os;
    void *memory = mmap(NULL, size, PROT_NONE, MAP_SHARED, file, (off_t)offset);
    if (memory == MAP_FAILED)
        return 0;
    int error = outcome((int)TEMP_FAILURE_RETRY(msync(memory, size, MS_SYNC)));
    munmap(memory, size);
    return error;
}

static int native_size(tp_os *os, tp_handle file, uint64_t *size)
{
    (void)os;
    struct stat status;
    if (fstat(file, &status) < 0)
        return errno;
    *size = (uint64_t)status.st_size;
    return 0;
}

static int native_truncate(tp_os *os, tp_handle file, uint64_t size)
{
    (void)os;
    return outcome((int)TEMP_FAILURE_RETRY(ftruncate(file, (off_t)size)));
}

static int native_allocate(tp_os *os, tp_handle file, uint64_t size)
{
    (void)os;
    int error;
    do {
        error = posix_fallocate(file, 0, (off_t)size);
    } while (error == EINTR);
    return error;
}

static int native_map(tp_os *os, tp_handle file, size_t size, void **mapping)
{
    (void)os;
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (memory == MAP_FAILED)
        return errno;
    /* Only advice. Where the file system has large folios, it saves most of the cost of mapping. */
    madvise(memory, size, MADV_HUGEPAGE);
#ifdef MADV_POPULATE_WRITE
    /* Takes the page faults now, and turns what would be a SIGBUS later into an error. Kernels
     * before 5.14 answer EINVAL, and fault as the pages are used. */
    if (TEMP_FAILURE_RETRY(madvise(memory, size, MADV_POPULATE_WRITE)) < 0 && errno != EINVAL) {
        int error = errno == EFAULT ? EIO : errno;
        munmap(memory, size);
        return error;
    }
#endif
    /* A hypervisor may have faults of its own to take, which only a real write brings on. */
    volatile uint8_t *bytes = memory;
    for (size_t at = 0; at < size; at += 4 * TP_KIB)
        bytes[at] = bytes[at];
    *mapping = memory;
    return 0;
}

static void native_unmap(tp_os *os, void *mapping, size_t size)
{
    (void)os;
    munmap(mapping, size);
}

static int native_make_directory(tp_os *os, tp_handle directory, const char *name)
{
    (void)os;
    return outcome(mkdirat(at(directory), name, 0777));
}

static int native_sync_directory(tp_os *os, tp_handle directory)
{
    (void)os;
    return outcome((int)TEMP_FAILURE_RETRY(fsync(directory)));
}

static int native_list(tp_os *os, tp_handle directory,
                       bool (*visit)(const char *name, void *context), void *context)
{
    tp_handle own; /* a stream has a position, and closes its descriptor */
    int error = native_open(os, directory, ".", TP_OPEN_DIRECTORY, &own);
    if (error != 0)
        return error;
    DIR *stream = fdopendir(own);
    if (stream == NULL) {
        error = errno;
        close(own);
        return error;
    }
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(stream);
        if (entry == NULL) {
            error = errno;
            break;
        }
        bool is_dots = strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0;
        if (!is_dots && !visit(entry->d_name, context))
            break;
    }
    closedir(stream);
    return error;
}

static int native_rename(tp_os *os, tp_handle directory, const char *from, const char *to)
{
    (void)os;
    return outcome(renameat(directory, from, directory, to));
}

static int native_remove(tp_os *os, tp_handle directory, const char *name)
{
    (void)os;
    int error = outcome(unlinkat(at(directory), name, 0));
    return error == EISDIR ? outcome(unlinkat(at(directory), name, AT_REMOVEDIR)) : error;
}

/* The device's number is left out, as it may change at a reboot. The time of birth, where the file
 * system keeps one, tells equal inode numbers on two devices apart. */
static int native_locate(tp_os *os, const char *path, char absolute[TP_PATH_SIZE],
                         uint64_t *identity)
{
    _Static_assert(TP_PATH_SIZE >= PATH_MAX, "realpath fills up to PATH_MAX bytes");
    (void)os;
    struct statx status;
    if (realpath(path, absolute) == NULL ||
        statx(AT_FDCWD, absolute, 0, STATX_INO | STATX_BTIME, &status) < 0)
        return errno;
    uint64_t birth = (uint64_t)status.stx_btime.tv_sec * 1000000000 + status.stx_btime.tv_nsec;
    *identity =
        status.stx_ino ^ ((status.stx_mask & STATX_BTIME) != 0 ? tp_random_next(&birth) : 0);
    return 0;
}

static uint64_t native_time_of_day_us(tp_os *os)
{
    (void)os;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

static int native_random(tp_os *os, void *data, size_t size)
{
    (void)os;
    return outcome(getentropy(data, size));
}

tp_os *tp_os_native(void)
{
    static tp_os native = {
        .open = native_open,
        .close = native_close,
        .lock = native_lock,
        .read = native_read,
        .write = native_write,
        .sync = native_sync,
        .sync_range = native_sync_range,
        .size = native_size,
        .truncate = native_truncate,
        .allocate = native_allocate,
        .map = native_map,
        .unmap = native_unmap,
        .make_directory = native_make_directory,
        .sync_directory = native_sync_directory,
        .list = native_list,
        .rename = native_rename,
        .remove = native_remove,
        .locate = native_locate,
        .time_of_day_us = native_time_of_day_us,
        .random = native_random,
    };
    return &native;
}

void *tp_os_reserve_memory(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) {
        tp_error_format("out of memory: cannot reserve %zu bytes", size);
        return NULL;
    }
    /* Only advice. The start stays on small pages, so that a small database stays small. */
    const size_t small = 2 * TP_MIB;
    if (size > small)
        madvise((char *)memory + small, size - small, MADV_HUGEPAGE);
    return memory;
}

void tp_os_release_memory(void *memory, size_t size)
{
    if (memory != NULL)
        munmap(memory, size);
}
