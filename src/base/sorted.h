/* sorted.h: arrays of structs kept in the order of their first field, a uint64_t. */
#ifndef TP_BASE_SORTED_H
#define TP_BASE_SORTED_H

#include "base/base.h"

void tp_sort_by_key(void *items, size_t count, size_t item_size);

/* How many items have a key below `key`: the index where it is, or belongs. */
size_t tp_count_below(const void *items, size_t count, size_t item_size, uint64_t key);

#endif
