/* error.h: the text behind a status. Whoever first meets a failure describes it; callers pass the
 * status up, and may put their own context in front. */
#ifndef TP_BASE_ERROR_H
#define TP_BASE_ERROR_H

#include "base/base.h"

#define TP_ERROR_SIZE 4096

/* The arguments may include tp_last_error(). Text that does not fit ends in "...". */
void tp_error_format(const char *format, ...) TP_PRINTF(1, 2) __attribute__((cold));

/* Sets this thread's message and yields the status. A macro, so that analysers see the status. */
#define TP_FAIL(status, ...) (tp_error_format(__VA_ARGS__), (status))

/* For routine outcomes such as a missing key. `literal` is kept, not copied. */
void tp_error_point_to(const char *literal);

/* A failure kept for later: across cleanup that may fail too, or for other threads. */
typedef struct {
    tp_status status;
    char message[TP_ERROR_SIZE];
} tp_saved_error;

void tp_error_save(tp_saved_error *saved, tp_status status);
tp_status tp_error_restore(const tp_saved_error *saved);

/* Why a database has stopped taking work. It is set once, by any thread, and never cleared. */
typedef struct {
    atomic_bool halted; /* set once `cause` is whole */
    atomic_bool claimed;
    tp_saved_error cause;
} tp_halt;

/* Halts with this thread's message, unless already halted. Returns `status`. */
tp_status tp_halt_raise(tp_halt *halt, tp_status status);
tp_status tp_halt_explain(const tp_halt *halt);

static inline bool tp_halt_is_set(const tp_halt *halt)
{
    return atomic_load(&halt->halted);
}

static inline tp_status tp_halt_check(const tp_halt *halt)
{
    return TP_UNLIKELY(tp_halt_is_set(halt)) ? tp_halt_explain(halt) : TP_OK;
}

#endif
