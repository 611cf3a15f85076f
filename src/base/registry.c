#include "base/registry.h"

#include "base/memory.h"

#define SHORT_SEARCH 64

void tp_registry_add(tp_registry *registry, tp_member *member)
{
    atomic_store(&member->claimed, true);
    tp_member *first = atomic_load(&registry->first);
    do {
        member->next = first;
    } while (!atomic_compare_exchange_weak(&registry->first, &first, member));
    atomic_fetch_add(&registry->count, 1);
}

void *tp_registry_claim(tp_registry *registry, bool thorough)
{
    size_t count = atomic_load(&registry->count);
    tp_member *member = atomic_load(&registry->hand);
    bool claimed = false;
    for (size_t left = thorough ? count : tp_min(count, SHORT_SEARCH); left > 0 && !claimed;
         left--) {
        if (member == NULL)
            member = tp_registry_first(registry);
        claimed = tp_member_try_claim(member);
        if (!claimed)
            member = member->next;
    }
    atomic_store(&registry->hand, member);
    return claimed ? member : NULL;
}

void *tp_registry_claim_or_add(tp_registry *registry, size_t size)
{
    tp_member *member = tp_registry_claim(registry, false);
    if (member == NULL) {
        member = tp_alloc_lines(size);
        if (member != NULL)
            tp_registry_add(registry, member);
    }
    return member;
}

void tp_registry_destroy(tp_registry *registry)
{
    tp_member *member = atomic_exchange(&registry->first, NULL);
    while (member != NULL) {
        tp_member *next = member->next;
        free(member);
        member = next;
    }
}
