#include "base/sorted.h"

static int compare_keys(const void *left, const void *right)
{
    uint64_t a = tp_load64(left);
    uint64_t b = tp_load64(right);
    return (a > b) - (a < b);
}

void tp_sort_by_key(void *items, size_t count, size_t item_size)
{
    if (count > 1)
        qsort(items, count, item_size, compare_keys);
}

size_t tp_count_below(const void *items, size_t count, size_t item_size, uint64_t key)
{
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (tp_load64((const char *)items + middle * item_size) < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool tp_id_set_has(const tp_id_set *set, uint64_t id)
{
    const uint64_t *except = TP_ITEMS(&set->except, uint64_t);
    size_t count = TP_ITEM_COUNT(&set->except, uint64_t);
    size_t index = tp_count_below(except, count, sizeof *except, id);
    return id < set->below && (index == count || except[index] != id);
}

uint64_t tp_id_set_first_gap(const tp_id_set *set)
{
    return set->except.size > 0 ? tp_min(set->below, tp_load64(set->except.data)) : set->below;
}
