#include "base/sorted.h"

#include "base/bytes.h"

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
