/* lock.h: the lock manager. It never blocks: a request that must wait is queued, and its owner's
 * event is signalled when it should ask again.
 *
 * The database, its tables, and their keys and ranges form a hierarchy. A key is a range of one, so
 * the two meet under one rule. A request is blocked by another transaction's request if they
 * overlap, their modes conflict, and the other is granted or has a lower rank. Ranks are given in
 * the order of arrival, which makes the queues first come, first served. An upgrade is simply a
 * second request, and takes the rank of the first waiter that its owner already blocks.
 *
 * grant=shared-first and upgrade-first only change the ranks.
 *
 * Three things keep unrelated transactions off each other's cache lines:
 *   K1. An intention lock is only noted in its locker while nobody holds or wants a stronger
 *       mode on the object. The first to want one goes round and collects the notes.
 *   K2. Key locks live in a sharded hash table until their table gets a range lock. Then they
 *       move to the table's ordered set, and move back some time after the last range is gone.
 *   K3. The graph mutex is taken only by those who wait.
 * Order: graph mutex, an object's latch, then a shard's or a locker's latch. */
#ifndef TP_LOCK_LOCK_H
#define TP_LOCK_LOCK_H

#include "base/hash.h"
#include "base/memory.h"
#include "base/options.h"
#include "base/registry.h"
#include "lock/intervals.h"
#include "lock/mode.h"
#include "lock/report.h"
#include "os/thread.h"

#define TP_LOCK_SHARD_BITS 10

/* The last two stand outside the hierarchy, and have only keys. */
typedef enum {
    TP_OBJECT_DATA,     /* the database or a table */
    TP_OBJECT_CONTENTS, /* a key is the address of a table's name: see phantoms=table */
    TP_OBJECT_OUTCOMES, /* a key is a tp_outcome_key, or empty for the turn to claim */
} tp_object_kind;

/* A transaction holds this key exclusively, so that waiting for its end is waiting for a lock, and
 * an edge of the same graph. */
typedef struct {
    uint64_t serial;
    uint64_t id;
} tp_outcome_key;

static inline const char *tp_contents_name(tp_bytes key)
{
    const char *name;
    memcpy((void *)&name, key.data, sizeof name);
    return name;
}

/* All zeros, with a name, is a table ready for use. */
typedef struct {
    const char *name; /* NULL for the database, and empty for the list of tables */
    tp_object_kind kind;
    atomic_uint strong_count; /* requests in `whole` that are not intentions (K1) */
    atomic_bool ordered;      /* where its key locks are (K2) */

    alignas(TP_CACHE_LINE) tp_mutex latch;
    tp_interval_set whole;
    tp_interval_set parts;
    size_t range_count;
    size_t keys_since_range;
} tp_lock_object;

typedef enum {
    TP_LOCK_WHOLE,
    TP_LOCK_KEY,
    TP_LOCK_RANGE
} tp_lock_extent;

typedef struct tp_locker tp_locker;

/* Changes only under the latch of its queue, and lasts until its locker ends. */
typedef struct tp_lock_request {
    tp_hash_link link;
    tp_interval interval; /* a key k is [k, k followed by 0); the whole is everything */
    tp_locker *locker;
    tp_lock_object *object;
    struct tp_lock_request *next_held;
    struct tp_lock_request *next_noted;
    uint64_t rank;
    uint32_t step;
    uint16_t low_capacity; /* of a range's bounds, which grow as a scan goes on */
    uint16_t high_capacity;
    uint8_t extent;
    uint8_t mode;
    uint8_t mode_before; /* of a whole: what its locker had on the object */
    bool is_tentative;   /* tp_lock_retreat takes it back */
    bool is_released;    /* early; it is in no queue, but still in its locker's list */
    bool granted;
    bool as_awaited; /* it had to wait, and has not grown since */
    bool noted;      /* K1: in no queue. Guarded by the locker's latch. */
} tp_lock_request;

typedef struct {
    alignas(TP_CACHE_LINE) tp_mutex latch;
    tp_hash_table requests;
} tp_lock_shard;

typedef struct {
    uint64_t waits;
    uint64_t waiting;
    uint64_t deadlocks;
    uint64_t escalations;
} tp_lock_stats;

typedef struct {
    tp_deadlock_choice deadlock;
    tp_victim_choice victim;
    tp_grant_choice grant;
} tp_lock_policy;

/* All zeros is ready for tp_lock_manager_init. */
typedef struct {
    tp_lock_shard shards[1 << TP_LOCK_SHARD_BITS];
    tp_lock_object database;
    tp_lock_object contents;
    tp_lock_object outcomes;
    alignas(TP_CACHE_LINE) tp_lock_policy policy;
    atomic_uint starved_claims; /* see claim.c */
    alignas(TP_CACHE_LINE) tp_registry lockers;
    tp_counter escalations;

    alignas(TP_CACHE_LINE) tp_mutex graph_mutex; /* guards the rest, and each locker's wait */
    uint64_t last_rank;
    uint64_t last_search;
    tp_lock_stats stats;
} tp_lock_manager;

static inline uint64_t tp_key_lock_hash(const tp_lock_object *table, tp_bytes key)
{
    return tp_hash_key(key, (uintptr_t)table);
}

static inline tp_lock_shard *tp_lock_shard_of(tp_lock_manager *manager, uint64_t hash)
{
    return &manager->shards[hash >> (64 - TP_LOCK_SHARD_BITS)];
}

/* What one transaction has on one object. */
typedef struct {
    tp_hash_link link;
    tp_lock_object *object;
    tp_lock_mode mode;
    size_t part_counts[2]; /* shared and exclusive, since the last try to escalate them */
    size_t part_bytes[2];
} tp_lock_hold;

typedef enum {
    TP_FATE_OPEN,
    TP_FATE_DOOMED, /* another has decided that it must abort */
    TP_FATE_SEALED, /* it is ending, or has promised to commit, and will wait for nothing more */
} tp_fate;

/* What others are told when they wait for a prepared transaction. */
typedef struct {
    const char *name;
    uint64_t since_us; /* by tp_monotonic_us, which it may precede: it wraps round */
} tp_promise;

/* A transaction's side of the lock manager. It is reused, and never freed before the manager. */
struct tp_locker {
    tp_member member;
    tp_lock_manager *manager;
    tp_event *wake;
    uint64_t id;   /* set before the first request */
    uint64_t age;  /* the lower, the older */
    uint64_t work; /* for victim=least-work; others read it only while it waits */
    _Atomic tp_fate fate;
    const tp_promise *_Atomic promise; /* NULL unless it is prepared */

    /* Only the owner uses these. */
    uint32_t step; /* for new requests */
    tp_arena memory;
    tp_lock_request *held; /* newest first */
    tp_lock_hold database_hold;
    tp_hash_table table_holds;
    tp_lock_request *queued; /* the request that it was last told to wait for */
    tp_lock_report cause;    /* of its last refusal or defeat */
    bool has_doomed_others;  /* cleared by whoever acts on that */
    unsigned claim_attempts;
    bool is_starved;

    tp_mutex latch;
    tp_lock_request *noted;

    /* Guarded by the graph mutex. */
    tp_lock_request *waiting;
    uint64_t waiting_since;
    tp_status doom_status;
    char *doom_message; /* may be NULL for lack of memory */
    tp_lock_report doom_cause;
    uint64_t found_in; /* these two are numbers of searches */
    uint64_t followed_in;
    tp_locker *found_from;
    tp_locker *next_found;
};

typedef struct {
    tp_lock_object *table; /* NULL for the database */
    tp_lock_extent extent;
    tp_span span; /* a key is in `low` */
    tp_lock_mode mode;
    bool may_wait;
    bool is_tentative;
    bool never_escalates;
    bool spares_exclusive; /* of a weakening: it leaves such locks on parts as they are */
    bool is_exempt;        /* from deadlock=: it waits whatever the ages, and cycles are detected */
} tp_lock_wish;

/* All but the first two come with a message. */
typedef enum {
    TP_LOCK_GRANTED,
    TP_LOCK_QUEUED,  /* ask again after the event, or withdraw */
    TP_LOCK_REFUSED, /* it would have had to wait, and may not */
    TP_LOCK_DOOMED,  /* with `doom_status`; it waits no more, and must end */
    TP_LOCK_NO_MEMORY,
} tp_lock_outcome;

void tp_lock_manager_init(tp_lock_manager *manager, tp_lock_policy policy);

/* `locker` starts zeroed, and lasts as long as the manager. */
void tp_locker_init(tp_locker *locker, tp_lock_manager *manager, tp_event *wake);
void tp_locker_free(tp_locker *locker);

static inline void tp_locker_begin(tp_locker *locker, uint64_t id, uint64_t age, uint64_t work)
{
    locker->id = id;
    locker->age = age;
    locker->work = work;
    locker->step = 0;
    locker->cause.locks.size = 0;
    atomic_store_explicit(&locker->fate, TP_FATE_OPEN, memory_order_relaxed);
}

static inline bool tp_locker_is_doomed(const tp_locker *locker)
{
    return atomic_load(&locker->fate) == TP_FATE_DOOMED;
}

/* After this nobody can doom it. False if somebody has. */
static inline bool tp_locker_seal(tp_locker *locker)
{
    tp_fate fate = TP_FATE_OPEN;
    return atomic_compare_exchange_strong(&locker->fate, &fate, TP_FATE_SEALED) ||
           fate == TP_FATE_SEALED;
}

/* Makes a locker abort, unless it is sealed. The caller keeps it from
 * ending meanwhile, and holds nothing of the lock manager's. */
void tp_lock_doom(tp_locker *victim, tp_status status, const char *message);

/* Learns what became of a wait, and whether the locker is doomed. TP_LOCK_GRANTED means neither
 * stands in its way. */
tp_lock_outcome tp_lock_resume(tp_locker *locker);

/* Takes a lock and the intention locks above it. */
tp_lock_outcome tp_lock_acquire(tp_locker *locker, const tp_lock_wish *wish);

/* Takes all of the locks, or none. It waits for one at a time, and must then be called again with
 * the same wishes. They are tentative, and all may wait or none. */
tp_lock_outcome tp_lock_claim(tp_locker *locker, const tp_lock_wish *wishes, size_t count);

/* Grants a lock whatever others hold, to a prepared transaction after a restart. */
tp_status tp_lock_impose(tp_locker *locker, const tp_lock_wish *wish);

/* Whether one of its locks gives it all that the wish would. */
bool tp_lock_holds(tp_locker *locker, const tp_lock_wish *wish);

/* Stops waiting. TP_LOCK_REFUSED, with a message that says for what and for whom; or the outcome
 * that came first, after which the caller should ask again as usual. */
tp_lock_outcome tp_lock_withdraw(tp_locker *locker);

/* Gives up the tentative locks that it took last. */
void tp_lock_retreat(tp_locker *locker);

/* Weakens its locks within the wish to the wish's mode, which may be TP_LOCK_NONE. TP_INVALID, with
 * the reason, if it has none there, if its locks on parts need more, or if `keeps_exclusive` and
 * one that lets it write would go. */
tp_status tp_lock_weaken(tp_locker *locker, const tp_lock_wish *wish, bool keeps_exclusive);

/* Appends, for example: X lock on key "a" of table "t" */
void tp_wish_describe(const tp_lock_wish *wish, char *text, size_t size);

/* Appends, for example: range ["a", end) */
void tp_span_describe(const tp_span *span, char *text, size_t size);

static inline tp_lock_wish tp_wish_of(const tp_lock_request *request)
{
    return (tp_lock_wish){request->object, request->extent, request->interval.span, request->mode,
                          .may_wait = false};
}

/* If the locker's newest lock is on exactly the range `awaited` of the table, and had to wait, cuts
 * it down to the part `kept`. Otherwise, or without memory, it keeps all. */
void tp_lock_narrow(tp_locker *locker, const tp_lock_object *table, const tp_span *awaited,
                    const tp_span *kept);

/* Also ends any wait. */
void tp_lock_release_all(tp_locker *locker);

tp_lock_stats tp_lock_read_stats(tp_lock_manager *manager);

#endif
