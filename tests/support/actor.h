/* actor.h: a call that may wait for a lock, run in a thread of its own.
 *
 * The actors have settled when each has either returned or is queued, which shows in
 * waiting_transactions. Nothing then moves until the test does, so a schedule plays the same way
 * every time. Only the main thread uses these functions, and only actors may be waiting. */
#ifndef TP_TESTS_SUPPORT_ACTOR_H
#define TP_TESTS_SUPPORT_ACTOR_H

#include "twophase.h"

typedef struct test_actor test_actor;

typedef struct {
    tp_status status;
    char message[4096]; /* the thread's tp_last_error() */
} test_outcome;

/* Starts the call and lets the actors settle. */
test_actor *test_actor_start(tp_db *db, tp_status (*call)(void *context), void *context);

/* Lets the actors settle, and tells whether this one is queued. */
bool test_actor_waits(const test_actor *actor);

/* Frees an actor that has returned. Fails if it is still queued once all have settled. */
test_outcome test_actor_finish(test_actor *actor);

/* Forgets the actors that a failed test left queued, and returns their number. */
size_t test_abandon_actors(void);

#endif
