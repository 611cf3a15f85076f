/* registry.h: a list of reusable objects that any thread can walk without a lock.
 *
 * Per-transaction state lives in registries, so that the common path writes only its own cache
 * lines and the rare path (a checkpoint, a table lock, freeing versions) goes round and looks.
 * Members are never removed before the registry is destroyed. */
#ifndef TP_BASE_REGISTRY_H
#define TP_BASE_REGISTRY_H

#include "base/base.h"

/* The first field of each member. */
typedef struct tp_member {
    struct tp_member *next;
    atomic_bool claimed;
} tp_member;

/* All zeros is an empty registry. */
typedef struct {
    tp_member *_Atomic first;
    tp_member *_Atomic hand; /* where the next search for an idle member starts */
    atomic_size_t count;
} tp_registry;

/* Adds a member that is ready to be looked at, already claimed by the caller. */
void tp_registry_add(tp_registry *registry, tp_member *member);

/* Claims an idle member, or returns NULL. Unless `thorough` it looks at only a few: adding one that
 * was not needed is cheaper than searching thousands that are all in use. */
void *tp_registry_claim(tp_registry *registry, bool thorough);

/* Claims a member, or adds a zeroed one of `size` bytes. NULL means no memory. */
void *tp_registry_claim_or_add(tp_registry *registry, size_t size);

/* Frees every member with free(). */
void tp_registry_destroy(tp_registry *registry);

static inline void *tp_registry_first(tp_registry *registry)
{
    return atomic_load(&registry->first);
}

static inline void *tp_member_next(const tp_member *member)
{
    return member->next;
}

static inline bool tp_member_try_claim(tp_member *member)
{
    return !atomic_load_explicit(&member->claimed, memory_order_relaxed) &&
           !atomic_exchange_explicit(&member->claimed, true, memory_order_acquire);
}

static inline void tp_member_release(tp_member *member)
{
    atomic_store_explicit(&member->claimed, false, memory_order_release);
}

#endif
