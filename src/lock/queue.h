/* queue.h: where requests lie, and the rule for who blocks whom. For src/lock only. */
#ifndef TP_LOCK_QUEUE_H
#define TP_LOCK_QUEUE_H

#include "lock/lock.h"

/* A latched container with every request that could overlap a given one. One of the two is set. */
typedef struct {
    tp_mutex *latch;
    tp_hash_table *hash;
    tp_interval_set *set;
} tp_lock_queue;

/* The two usual cases: a key that nobody else has asked for. Each does nothing, and returns false,
 * in any other. The request of the first is granted. */
static inline bool tp_queue_add_if_alone(tp_lock_manager *manager, tp_lock_request *request)
{
    tp_lock_shard *shard = tp_lock_shard_of(manager, request->link.hash);
    tp_mutex_lock(&shard->latch);
    bool is_alone = !atomic_load(&request->object->ordered) &&
                    !tp_hash_has(&shard->requests, request->link.hash);
    if (is_alone)
        tp_hash_add(&shard->requests, &request->link);
    tp_mutex_unlock(&shard->latch);
    return is_alone;
}

static inline bool tp_queue_drop_if_alone(tp_lock_manager *manager, tp_lock_request *request)
{
    tp_lock_shard *shard = tp_lock_shard_of(manager, request->link.hash);
    tp_mutex_lock(&shard->latch);
    bool is_alone = !atomic_load(&request->object->ordered) && request->link.next == NULL &&
                    *tp_hash_chain(&shard->requests, request->link.hash) == &request->link;
    if (is_alone)
        tp_hash_remove(&shard->requests, &request->link);
    tp_mutex_unlock(&shard->latch);
    return is_alone;
}

/* Latches the queue that a request is in, or would be in. */
tp_lock_queue tp_queue_enter(tp_lock_manager *manager, const tp_lock_request *request);

static inline void tp_queue_leave(const tp_lock_queue *queue)
{
    tp_mutex_unlock(queue->latch);
}

/* What lies in a request's way. */
typedef struct {
    bool covered;               /* its owner already has as much */
    bool passes;                /* it conflicts with a waiter, and need not wait itself */
    tp_lock_request *blocker;   /* one of those that it would wait for, or NULL */
    tp_lock_request *extension; /* a range of its owner's that could grow to include it, or NULL */
} tp_lock_prospect;

#define TP_LAST_ARRIVAL ((uint64_t)1 << 62)

/* Gives a request that is in no queue yet its rank, and looks ahead. A request for a strong mode on
 * a whole object must be announced first. */
tp_lock_prospect tp_queue_assess(const tp_lock_queue *queue, tp_lock_request *request,
                                 uint64_t arrival);

/* Brackets the life of a request, from before it is assessed, so that K1 holds. They do nothing for
 * other than strong modes on a whole object. tp_queue_drop retracts by itself. */
void tp_queue_announce(tp_lock_manager *manager, const tp_lock_request *request);
void tp_queue_retract(const tp_lock_request *request);

void tp_queue_add(const tp_lock_queue *queue, tp_lock_request *request);

/* Removes a request, grants whatever only it was blocking, leaves the queue, and wakes those.
 * True if one of them was asleep. */
bool tp_queue_drop(const tp_lock_queue *queue, tp_lock_request *request);

/* Visits the requests that block a waiting one, until `visit` returns false. */
void tp_queue_visit_blockers(const tp_lock_queue *queue, const tp_lock_request *request,
                             bool (*visit)(tp_lock_request *blocker, void *context), void *context);

/* The same for all that overlap it, itself included, and perhaps some that only touch. False if
 * `visit` ended it. */
bool tp_queue_visit_near(const tp_lock_queue *queue, const tp_lock_request *request,
                         bool (*visit)(tp_lock_request *other, void *context), void *context);

/* Whether they cannot both be granted. */
static inline bool tp_requests_clash(const tp_lock_request *a, const tp_lock_request *b)
{
    return a->locker != b->locker && tp_modes_conflict(a->mode, b->mode) &&
           tp_spans_overlap(&a->interval.span, &b->interval.span);
}

#endif
