#include "support/actor.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/fixture.h"
#include "support/threads.h"

struct test_actor {
    tp_db *db;
    tp_status (*call)(void *context);
    void *context;
    pthread_t thread;
    test_outcome outcome;
    atomic_bool returned;
};

static atomic_size_t running;

static void *act(void *context)
{
    test_actor *actor = context;
    actor->outcome.status = actor->call(actor->context);
    (void)snprintf(actor->outcome.message, sizeof actor->outcome.message, "%s", tp_last_error());
    atomic_store(&actor->returned, true);
    atomic_fetch_sub(&running, 1);
    return NULL;
}

/* `running` is read first. It can only fall meanwhile, so a match is never too early. */
static bool have_settled(tp_db *db)
{
    size_t count = atomic_load(&running);
    return count == 0 || test_stats(db).waiting_transactions == count;
}

bool test_actor_waits(const test_actor *actor)
{
    await_that(have_settled(actor->db));
    return !atomic_load(&actor->returned);
}

test_actor *test_actor_start(tp_db *db, tp_status (*call)(void *context), void *context)
{
    test_actor *actor = test_allocate(sizeof *actor);
    *actor = (test_actor){.db = db, .call = call, .context = context};
    atomic_fetch_add(&running, 1);
    assert_that(pthread_create(&actor->thread, NULL, act, actor) == 0);
    await_that(have_settled(db));
    return actor;
}

test_outcome test_actor_finish(test_actor *actor)
{
    assert_that(!test_actor_waits(actor));
    assert_that(pthread_join(actor->thread, NULL) == 0);
    test_outcome outcome = actor->outcome;
    free(actor);
    return outcome;
}

size_t test_abandon_actors(void)
{
    return atomic_exchange(&running, 0);
}
