/* scratch.h: a directory that lasts for one run. */
#ifndef TP_BENCH_SCRATCH_H
#define TP_BENCH_SCRATCH_H

#include <limits.h>

#include "base/base.h"

/* All zeros is one that has not been made. */
typedef struct {
    char path[PATH_MAX];
} bench_scratch;

/* Where they are made: $TMPDIR, or else /tmp. */
const char *bench_scratch_parent(void);

tp_status bench_scratch_make(bench_scratch *scratch);

/* Removes it, if it was made, with all that it holds. */
tp_status bench_scratch_remove(bench_scratch *scratch);

/* True if the path is on a file system where a sync costs nothing because there is no disk. */
bool bench_path_is_in_memory(const char *path);

#endif
