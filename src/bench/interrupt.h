/* interrupt.h: turning Ctrl-C into an error, so that a benchmark cleans up by its usual path. */
#ifndef TP_BENCH_INTERRUPT_H
#define TP_BENCH_INTERRUPT_H

#include "base/base.h"

/* Catches SIGINT, SIGTERM, SIGHUP and SIGPIPE, except those that are being ignored. */
void bench_interrupt_catch(void);

/* The signal that was caught, or 0. */
int bench_interrupt_signal(void);

/* Fails, with a status that is not retryable, once a signal has been caught. */
tp_status bench_interrupt_check(void);

/* If a signal was caught, dies of it, so that the shell sees what happened. */
void bench_interrupt_deliver(void);

#endif
