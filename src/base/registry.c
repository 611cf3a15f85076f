#include "base/registry.h"

#include "base/memory.h"

void tp_registry_add(tp_registry *registry, tp_member *member)
{
    atomic_store(&member->claimed, true);
    tp_member *first = atomic_load(&registry->first);
    do {
        member->next = first;
    } while (!atomic_compare_exchange_weak(&registry->first, &first, member));
    atomic_fetch_add(&registry->count, 1);
}

void *tp_registry_claim(tp_registry *registry)
{
    tp_member *member = tp_registry_first(registry);
    while (member != NULL && !tp_member_try_claim(member))
        member = member->next;
    return member;
}

void *tp_registry_claim_or_add(tp_registry *registry, size_t size)
{
    tp_member *member = tp_registry_claim(registry);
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
