/* child.h: giving an engine a turn that the turns before it cannot slow. */
#ifndef TP_COMPARE_CHILD_H
#define TP_COMPARE_CHILD_H

#include "base/base.h"

/* `dir` is new and empty. What the job leaves in `output` comes back to the parent. */
typedef tp_status (*compare_job)(const char *dir, const void *input, void *output);

/* Runs a job in a process of its own, once the file system has no writing left to do, and removes
 * its files afterwards. Returns the job's status and message. `peak_bytes`, which may be NULL, gets
 * the child's largest resident size. The caller has only one thread. */
tp_status compare_run_child(compare_job job, const void *input, void *output, size_t output_size,
                            uint64_t *peak_bytes);

#endif
