#include "support/child.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/fixture.h"

pid_t test_child_start(void (*run)(void *context), void *context)
{
    static const int crashes[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGSYS};
    assert_that(fflush(NULL) == 0);
    pid_t child = fork();
    assert_that(child >= 0);
    if (child > 0)
        return child;
    /* cmocka's handlers would go on to the next test, in the child. */
    for (size_t i = 0; i < COUNT_OF(crashes); i++)
        assert_that(signal(crashes[i], SIG_DFL) != SIG_ERR);
    test_arm_deadline();
    run(context);
    _exit(EXIT_SUCCESS);
}

/* A `fatal_signal` of 0 stands for a successful exit. */
static void expect_end(pid_t child, int fatal_signal)
{
    int status = 0;
    assert_that(waitpid(child, &status, 0) == child);
    if (WIFSIGNALED(status) && WTERMSIG(status) != fatal_signal)
        fail_with("the child died of signal %d", WTERMSIG(status));
    if (WIFEXITED(status) && (fatal_signal != 0 || WEXITSTATUS(status) != EXIT_SUCCESS))
        fail_with("the child exited with %d", WEXITSTATUS(status));
}

void test_child_join(pid_t child)
{
    expect_end(child, 0);
}

void test_child_kill(pid_t child)
{
    assert_that(kill(child, SIGKILL) == 0);
    expect_end(child, SIGKILL);
}

bool test_child_is_running(pid_t child)
{
    siginfo_t info = {0};
    assert_that(waitid(P_PID, (id_t)child, &info, WEXITED | WNOHANG | WNOWAIT) == 0);
    return info.si_pid == 0;
}

void *test_share(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    assert_that(memory != MAP_FAILED);
    return memory;
}

void test_unshare(void *memory, size_t size)
{
    assert_that(munmap(memory, size) == 0);
}
