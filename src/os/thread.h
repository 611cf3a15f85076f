/* thread.h: threads, and the ways they wait for each other.
 *
 * The mutex and the event are one futex word each: all zeros is a valid one, there is nothing to
 * destroy or to fail, and a latch fits in the cache line of what it guards. */
#ifndef TP_OS_THREAD_H
#define TP_OS_THREAD_H

#include <pthread.h>

#include "base/base.h"

#define TP_NO_DEADLINE UINT64_MAX

/* A clock that never goes back. Deadlines are readings of it. */
uint64_t tp_monotonic_us(void);
void tp_sleep_us(uint64_t duration);

/* Lets another thread have this core, if one is ready. */
void tp_yield(void);

static inline void tp_cpu_relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

/* One round of waiting for a thread that cannot wake us: spins briefly, then gives up the core, as
 * that thread may need it. `rounds` starts at 0. */
void tp_back_off(unsigned *rounds);

#define TP_ROUNDS_BEFORE_NAPS 160

typedef struct {
    atomic_uint state; /* 0 free, 1 held, 2 held and someone may be asleep */
} tp_mutex;

void tp_mutex_lock_contended(tp_mutex *mutex);
void tp_mutex_wake_one(tp_mutex *mutex);

static inline void tp_mutex_lock(tp_mutex *mutex)
{
    unsigned expected = 0;
    if (TP_UNLIKELY(!atomic_compare_exchange_strong_explicit(
            &mutex->state, &expected, 1, memory_order_acquire, memory_order_relaxed)))
        tp_mutex_lock_contended(mutex);
}

static inline void tp_mutex_unlock(tp_mutex *mutex)
{
    if (TP_UNLIKELY(atomic_exchange_explicit(&mutex->state, 0, memory_order_release) == 2))
        tp_mutex_wake_one(mutex);
}

/* Lets threads sleep until a condition may have changed. A waiter takes a ticket, then tests its
 * condition, then waits; a signal after the ticket is never missed. */
typedef struct {
    atomic_uint word; /* twice the number of signals, plus 1 if someone may be asleep */
} tp_event;

static inline unsigned tp_event_ticket(tp_event *event)
{
    return atomic_load(&event->word) & ~1U;
}

/* Returns false if the deadline came before a signal. */
bool tp_event_wait(tp_event *event, unsigned ticket, uint64_t deadline);

/* Waits a few microseconds without sleeping. Returns false if no signal came. */
bool tp_event_spin(tp_event *event, unsigned ticket);

/* Wakes every waiter. Returns false, and makes no system call, if none is asleep. */
bool tp_event_signal(tp_event *event);

typedef struct {
    pthread_t id;
    bool started;
} tp_thread;

/* The thread blocks all signals, which belong to the program's own threads. */
tp_status tp_thread_start(tp_thread *thread, void *(*run)(void *context), void *context);

/* Does nothing if the thread never started. */
void tp_thread_join(tp_thread *thread);

#endif
