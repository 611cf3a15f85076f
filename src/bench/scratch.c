#include "bench/scratch.h"

#include <errno.h>
#include <ftw.h>
#include <linux/magic.h>
#include <stdio.h>
#include <sys/vfs.h>

#include "base/error.h"
#include "base/text.h"

#define MAX_OPEN_DIRECTORIES 8

const char *bench_scratch_parent(void)
{
    const char *parent = getenv("TMPDIR");
    return parent != NULL && *parent != '\0' ? parent : "/tmp";
}

tp_status bench_scratch_make(bench_scratch *scratch)
{
    const char *parent = bench_scratch_parent();
    int length = snprintf(scratch->path, sizeof scratch->path, "%s/twophase-bench-XXXXXX", parent);
    errno = ENAMETOOLONG;
    if (length > 0 && (size_t)length < sizeof scratch->path && mkdtemp(scratch->path) != NULL)
        return TP_OK;
    const char *cause = strerror(errno);
    scratch->path[0] = '\0';
    return TP_FAIL(TP_IO, "cannot make a scratch directory in %s: %s; TMPDIR chooses the place",
                   tp_quote_text(parent).text, cause);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status;
    (void)type;
    (void)place;
    return remove(path) == 0 ? 0 : errno;
}

tp_status bench_scratch_remove(bench_scratch *scratch)
{
    if (scratch->path[0] == '\0')
        return TP_OK;
    int result = nftw(scratch->path, remove_entry, MAX_OPEN_DIRECTORIES, FTW_DEPTH | FTW_PHYS);
    if (result != 0) {
        const char *cause = strerror(result > 0 ? result : errno);
        return TP_FAIL(TP_IO, "cannot remove %s: %s", tp_quote_text(scratch->path).text, cause);
    }
    scratch->path[0] = '\0';
    return TP_OK;
}

bool bench_path_is_in_memory(const char *path)
{
    struct statfs system;
    return statfs(path, &system) == 0 &&
           (system.f_type == TMPFS_MAGIC || system.f_type == RAMFS_MAGIC);
}
