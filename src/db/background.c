/* background.c: the two threads of an open database. Neither does anything that correctness needs,
 * so their errors are left for whoever meets the same trouble in a call. */
#include "db/db.h"

/* The janitor polls, so that ending a transaction never has to wake it. It slows down when idle. */
#define BUSY_PERIOD_US 10000
#define IDLE_PERIOD_US 1000000
#define RETRY_PERIOD_US 1000000

static void *run_janitor(void *context)
{
    tp_db *db = context;
    uint64_t period = BUSY_PERIOD_US;
    for (;;) {
        unsigned ticket = tp_event_ticket(&db->janitor.wake);
        if (atomic_load(&db->stopping))
            return NULL;
        tp_log_tend(&db->engine.log);
        bool was_busy = tp_reclaim(&db->reclaimer, &db->engine, false);
        period = was_busy ? BUSY_PERIOD_US : tp_min(2 * period, IDLE_PERIOD_US);
        tp_event_wait(&db->janitor.wake, ticket, tp_monotonic_us() + period);
    }
}

/* Says whether a checkpoint is due. If not, arranges to be woken when one may be. */
static bool is_due(tp_db *db, uint64_t *deadline)
{
    const tp_options *options = &db->engine.options;
    if (options->checkpoint_bytes != 0) {
        *deadline = TP_NO_DEADLINE;
        tp_log_watch(&db->engine.log,
                     atomic_load(&db->checkpointer.end) + options->checkpoint_bytes);
        return tp_checkpoint_backlog(&db->checkpointer, &db->engine) >= options->checkpoint_bytes;
    }
    uint64_t now = tp_monotonic_us();
    if (now < *deadline)
        return false;
    *deadline = now + options->checkpoint_period_us;
    return tp_checkpoint_backlog(&db->checkpointer, &db->engine) > 0;
}

/* Waits, and is woken only by the closing of the database. */
static void rest(tp_db *db, uint64_t deadline)
{
    unsigned ticket;
    do {
        ticket = tp_event_ticket(&db->checkpoint_timer.wake);
    } while (!atomic_load(&db->stopping) &&
             tp_event_wait(&db->checkpoint_timer.wake, ticket, deadline));
}

static void *run_checkpoint_timer(void *context)
{
    tp_db *db = context;
    uint64_t deadline = tp_monotonic_us() + db->engine.options.checkpoint_period_us;
    bool is_urgent = db->restart.log_bytes > 0; /* a second crash should not repeat it all */
    for (;; is_urgent = false) {
        unsigned ticket = tp_event_ticket(&db->checkpoint_timer.wake);
        if (atomic_load(&db->stopping) || tp_halt_is_set(&db->engine.halt))
            return NULL;
        bool disk_is_full = atomic_exchange(&db->engine.log.wants_trimming, false);
        if (!is_urgent && !disk_is_full && !is_due(db, &deadline))
            tp_event_wait(&db->checkpoint_timer.wake, ticket, deadline);
        else if (tp_checkpoint_take(&db->checkpointer, &db->engine, &db->reclaimer) != TP_OK ||
                 disk_is_full)
            rest(db, tp_monotonic_us() + RETRY_PERIOD_US);
    }
}

tp_status tp_db_start_workers(tp_db *db)
{
    tp_status rc = tp_thread_start(&db->janitor.thread, run_janitor, db);
    if (rc == TP_OK)
        rc = tp_thread_start(&db->checkpoint_timer.thread, run_checkpoint_timer, db);
    return rc;
}

void tp_db_stop_workers(tp_db *db)
{
    atomic_store(&db->stopping, true);
    tp_event_signal(&db->janitor.wake);
    tp_event_signal(&db->checkpoint_timer.wake);
    tp_thread_join(&db->janitor.thread);
    tp_thread_join(&db->checkpoint_timer.thread);
}
