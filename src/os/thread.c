#include "os/thread.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <sched.h>
#include <signal.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "base/error.h"

/* A few microseconds: about the cost of sleeping and being woken, so a spin that fails at most
 * doubles that cost, however many threads share a core. */
#define SPIN_ROUNDS 128
/* Naps grow, since each waking may take the core from the very thread that is being waited for. */
#define FIRST_NAP_US 50U
#define NAP_DOUBLINGS 6

static struct timespec timespec_of(uint64_t us)
{
    return (struct timespec){(time_t)(us / 1000000), (long)(us % 1000000) * 1000};
}

uint64_t tp_monotonic_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

void tp_sleep_us(uint64_t duration)
{
    struct timespec left = timespec_of(duration);
    while (nanosleep(&left, &left) < 0 && errno == EINTR) {
    }
}

void tp_yield(void)
{
    sched_yield();
}

void tp_back_off(unsigned *rounds)
{
    if (*rounds >= TP_ROUNDS_BEFORE_NAPS) {
        unsigned doublings = (*rounds - TP_ROUNDS_BEFORE_NAPS) / 2;
        *rounds += doublings < NAP_DOUBLINGS;
        tp_sleep_us(FIRST_NAP_US << doublings);
        return;
    }
    if ((*rounds)++ < SPIN_ROUNDS)
        tp_cpu_relax();
    else
        tp_yield();
}

/* Sleeps if the word still has the value. May return early. False means that the deadline came. */
static bool futex_wait(atomic_uint *word, unsigned value, uint64_t deadline)
{
    struct timespec until = timespec_of(deadline);
    long result = syscall(SYS_futex, word, FUTEX_WAIT_BITSET_PRIVATE, value,
                          deadline == TP_NO_DEADLINE ? NULL : &until, NULL, FUTEX_BITSET_MATCH_ANY);
    return result == 0 || errno != ETIMEDOUT;
}

static void futex_wake(atomic_uint *word, int count)
{
    syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, count, NULL, NULL, 0);
}

void tp_mutex_lock_contended(tp_mutex *mutex)
{
    for (unsigned round = 0; round < SPIN_ROUNDS; round++) {
        unsigned state = atomic_load_explicit(&mutex->state, memory_order_relaxed);
        if (state == 0 && atomic_compare_exchange_weak(&mutex->state, &state, 1))
            return;
        tp_cpu_relax();
    }
    while (atomic_exchange(&mutex->state, 2) != 0)
        futex_wait(&mutex->state, 2, TP_NO_DEADLINE);
}

void tp_mutex_wake_one(tp_mutex *mutex)
{
    futex_wake(&mutex->state, 1);
}

bool tp_event_wait(tp_event *event, unsigned ticket, uint64_t deadline)
{
    for (;;) {
        unsigned word = ticket;
        if (!atomic_compare_exchange_strong(&event->word, &word, ticket | 1) &&
            word != (ticket | 1))
            return true;
        if (!futex_wait(&event->word, ticket | 1, deadline))
            return tp_event_ticket(event) != ticket;
    }
}

bool tp_event_spin(tp_event *event, unsigned ticket)
{
    for (unsigned round = 0; round < SPIN_ROUNDS; round++) {
        if (tp_event_ticket(event) != ticket)
            return true;
        tp_cpu_relax();
    }
    return false;
}

bool tp_event_signal(tp_event *event)
{
    unsigned word = atomic_load(&event->word);
    while (!atomic_compare_exchange_weak(&event->word, &word, (word | 1) + 1)) {
    }
    if ((word & 1) != 0)
        futex_wake(&event->word, INT_MAX);
    return (word & 1) != 0;
}

tp_status tp_thread_start(tp_thread *thread, void *(*run)(void *context), void *context)
{
    sigset_t all;
    sigset_t usual;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &usual);
    int error = pthread_create(&thread->id, NULL, run, context);
    pthread_sigmask(SIG_SETMASK, &usual, NULL);
    thread->started = error == 0;
    if (error != 0)
        return TP_FAIL(TP_NO_MEMORY, "cannot start a thread: out of memory, or too many threads");
    return TP_OK;
}

void tp_thread_join(tp_thread *thread)
{
    if (thread->started)
        pthread_join(thread->id, NULL);
    thread->started = false;
}
