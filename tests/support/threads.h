/* threads.h: running jobs side by side, and waiting for what others do. */
#ifndef TP_TESTS_SUPPORT_THREADS_H
#define TP_TESTS_SUPPORT_THREADS_H

#include "support/check.h"
#include "support/random.h"

typedef struct {
    void *context;
    size_t index; /* among the threads of its job */
    test_random random;
} test_worker;

typedef struct {
    void (*run)(test_worker *worker);
    size_t threads;
    bool repeats; /* runs at least once, and again until the jobs that do not repeat are done */
} test_job;

/* Returns when every thread has. A job asserts with check.h, never with cmocka. */
void test_run_jobs(const test_job *jobs, size_t count, void *context, test_random *random);

uint64_t test_now_us(void);
void test_sleep_us(uint64_t microseconds);

/* Polls until the condition holds. It fails after a time that no busy machine should need. */
#define await_that(condition)                                                                      \
    for (const uint64_t since_us = test_now_us(); !(condition);)                                   \
    test_keep_waiting(TEST_HERE, #condition, since_us)

void test_keep_waiting(test_place place, const char *condition, uint64_t since_us);

#endif
