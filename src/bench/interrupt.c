#include "bench/interrupt.h"

#include <signal.h>

#include "base/error.h"

/* Every worker reads this after every transaction, so nothing that changes may share its line. */
static struct {
    alignas(TP_CACHE_LINE) atomic_int number;
} caught;

static void note_signal(int number)
{
    atomic_store(&caught.number, number);
}

void bench_interrupt_catch(void)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};
    const struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    for (size_t i = 0; i < TP_COUNT_OF(numbers); i++) {
        struct sigaction usual;
        if (sigaction(numbers[i], NULL, &usual) == 0 && usual.sa_handler != SIG_IGN)
            sigaction(numbers[i], &action, NULL);
    }
}

int bench_interrupt_signal(void)
{
    return atomic_load_explicit(&caught.number, memory_order_relaxed);
}

tp_status bench_interrupt_check(void)
{
    return bench_interrupt_signal() == 0 ? TP_OK : TP_FAIL(TP_IO, "interrupted");
}

void bench_interrupt_deliver(void)
{
    int number = bench_interrupt_signal();
    if (number != 0) {
        signal(number, SIG_DFL);
        (void)raise(number);
    }
}
