#include "child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/error.h"
#include "bench/interrupt.h"
#include "bench/scratch.h"
#include "os/thread.h"

#define POLL_US 25000

/* In memory that parent and child share. */
typedef struct {
    tp_saved_error outcome;
    alignas(max_align_t) uint8_t output[];
} mailbox;

static tp_status system_failure(const char *action)
{
    return TP_FAIL(TP_IO, "cannot %s: %s", action, strerror(errno));
}

/* This also waits for the journal to record that the last turn's files are gone. */
static tp_status drain_file_system(const char *dir)
{
    int handle = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (handle < 0)
        return system_failure("open the scratch directory");
    tp_status rc = syncfs(handle) == 0 ? TP_OK : system_failure("sync the file system");
    close(handle);
    return rc;
}

/* Polls, because an interrupt that came just before a blocking wait would be missed. */
static tp_status await(pid_t child, uint64_t *peak_bytes)
{
    int status;
    struct rusage usage;
    for (pid_t ended; (ended = wait4(child, &status, WNOHANG, &usage)) != child;) {
        if (ended < 0)
            return system_failure("wait for a child process");
        if (bench_interrupt_signal() != 0)
            kill(child, SIGKILL);
        tp_sleep_us(POLL_US);
    }
    if (peak_bytes != NULL)
        *peak_bytes = (uint64_t)usage.ru_maxrss * TP_KIB;
    if (bench_interrupt_signal() != 0)
        return bench_interrupt_check();
    if (WIFSIGNALED(status))
        return TP_FAIL(TP_IO, "the process died of signal %d", WTERMSIG(status));
    if (WEXITSTATUS(status) != 0)
        return TP_FAIL(TP_IO, "the process exited with status %d", WEXITSTATUS(status));
    return TP_OK;
}

static tp_status run_in(const char *dir, compare_job job, const void *input, mailbox *box,
                        uint64_t *peak_bytes)
{
    (void)fflush(NULL); /* or both processes would write what is buffered */
    pid_t child = fork();
    if (child < 0)
        return system_failure("start a child process");
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        tp_error_save(&box->outcome, job(dir, input, box->output));
        exit(EXIT_SUCCESS);
    }
    tp_status rc = await(child, peak_bytes);
    return rc == TP_OK && box->outcome.status != TP_OK ? tp_error_restore(&box->outcome) : rc;
}

tp_status compare_run_child(compare_job job, const void *input, void *output, size_t output_size,
                            uint64_t *peak_bytes)
{
    size_t size = sizeof(mailbox) + output_size;
    mailbox *box = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (box == MAP_FAILED)
        return system_failure("map shared memory");
    bench_scratch scratch = {0};
    tp_status rc = bench_scratch_make(&scratch);
    if (rc == TP_OK)
        rc = drain_file_system(scratch.path);
    if (rc == TP_OK)
        rc = run_in(scratch.path, job, input, box, peak_bytes);
    if (rc == TP_OK)
        memcpy(output, box->output, output_size);
    munmap(box, size);
    tp_status removed = bench_scratch_remove(&scratch);
    return removed != TP_OK ? removed : rc;
}
