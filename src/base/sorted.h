/* sorted.h: arrays of structs kept in the order of their first field, a uint64_t. */
#ifndef TP_BASE_SORTED_H
#define TP_BASE_SORTED_H

#include "base/memory.h"

void tp_sort_by_key(void *items, size_t count, size_t item_size);

/* How many items have a key below `key`: the index where it is, or belongs. */
size_t tp_count_below(const void *items, size_t count, size_t item_size, uint64_t key);

/* The numbers below a bound, with a few exceptions. */
typedef struct {
    uint64_t below;
    tp_buffer except; /* of uint64_t, ascending */
} tp_id_set;

bool tp_id_set_has(const tp_id_set *set, uint64_t id);

/* The lowest number that it does not have. */
uint64_t tp_id_set_first_gap(const tp_id_set *set);

#endif
