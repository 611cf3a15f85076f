#include "support/threads.h"

#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

#define MAX_THREADS 64
#define PATIENCE_US 60000000
#define POLL_US 50

typedef struct {
    pthread_mutex_t gate; /* held until all have started, so that none runs alone */
    atomic_size_t unfinished;
} crew;

typedef struct {
    crew *crew;
    const test_job *job;
    test_worker worker;
    pthread_t thread;
} member;

static void *work(void *context)
{
    member *self = context;
    assert_that(pthread_mutex_lock(&self->crew->gate) == 0);
    assert_that(pthread_mutex_unlock(&self->crew->gate) == 0);
    do {
        self->job->run(&self->worker);
    } while (self->job->repeats && atomic_load(&self->crew->unfinished) > 0);
    if (!self->job->repeats)
        atomic_fetch_sub(&self->crew->unfinished, 1);
    return NULL;
}

void test_run_jobs(const test_job *jobs, size_t count, void *context, test_random *random)
{
    crew all = {PTHREAD_MUTEX_INITIALIZER, 0};
    member members[MAX_THREADS];
    size_t started = 0;
    assert_that(pthread_mutex_lock(&all.gate) == 0);
    for (const test_job *job = jobs; job < jobs + count; job++) {
        if (!job->repeats)
            atomic_fetch_add(&all.unfinished, job->threads);
        for (size_t i = 0; i < job->threads; i++) {
            assert_that(started < MAX_THREADS);
            member *next = &members[started++];
            next->crew = &all;
            next->job = job;
            next->worker = (test_worker){context, i, {test_random_next(random)}};
            assert_that(pthread_create(&next->thread, NULL, work, next) == 0);
        }
    }
    assert_that(pthread_mutex_unlock(&all.gate) == 0);
    for (size_t i = 0; i < started; i++)
        assert_that(pthread_join(members[i].thread, NULL) == 0);
    assert_that(pthread_mutex_destroy(&all.gate) == 0);
}

uint64_t test_now_us(void)
{
    struct timespec now;
    assert_that(clock_gettime(CLOCK_MONOTONIC, &now) == 0);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

void test_sleep_us(uint64_t microseconds)
{
    struct timespec left = {(time_t)(microseconds / 1000000),
                            (long)(microseconds % 1000000 * 1000)};
    while (nanosleep(&left, &left) != 0) {
    }
}

void test_keep_waiting(test_place place, const char *condition, uint64_t since_us)
{
    if (test_now_us() - since_us > PATIENCE_US)
        test_fail_at(place, "never came true: %s", condition);
    test_sleep_us(POLL_US);
}
