#include "txn/convoy.h"

#include "os/thread.h"

#define HASTY_FINISH_US 100
#define HASTY_RETURN_US 20
#define TURN_SPACING_US 600 /* each return may cost a few switches between threads */
#define LONGEST_PAUSE_US 200000

void tp_convoy_join(tp_convoy *convoy)
{
    atomic_fetch_add_explicit(&convoy->waiters, 1, memory_order_relaxed);
}

void tp_convoy_leave(tp_convoy *convoy, tp_haste *haste)
{
    atomic_fetch_sub_explicit(&convoy->waiters, 1, memory_order_relaxed);
    haste->since_us = tp_monotonic_us();
}

void tp_haste_before_release(tp_haste *haste)
{
    if (tp_monotonic_us() - haste->since_us > HASTY_FINISH_US)
        haste->since_us = 0;
}

void tp_haste_after_release(tp_haste *haste)
{
    haste->since_us = tp_monotonic_us();
}

void tp_convoy_give_way(tp_convoy *convoy, tp_haste *haste)
{
    uint64_t now = tp_monotonic_us();
    bool is_hasty = now - haste->since_us <= HASTY_RETURN_US;
    haste->since_us = 0;
    if (!is_hasty || atomic_load_explicit(&convoy->waiters, memory_order_relaxed) <= 1)
        return;
    uint64_t last = atomic_load(&convoy->last_turn_us);
    uint64_t turn;
    do {
        turn = tp_min(tp_max(last, now) + TURN_SPACING_US, now + LONGEST_PAUSE_US);
    } while (!atomic_compare_exchange_weak(&convoy->last_turn_us, &last, turn));
    tp_sleep_us(turn - now);
}
