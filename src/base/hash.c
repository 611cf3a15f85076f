#include "base/hash.h"

#include "base/hash_avx2.h"

/* Compiled in, so that the static library needs no library of xxHash at link time. */
#define XXH_INLINE_ALL
#include <xxhash.h>

#if XXH_VERSION_NUMBER < 800
#error "XXH3's output is stable only from xxHash 0.8.0 on"
#endif

#define LEAST_SIZE_FOR_VECTORS 1024

uint64_t tp_hash(tp_bytes bytes, uint64_t seed)
{
#if defined(__x86_64__)
    if (bytes.size >= LEAST_SIZE_FOR_VECTORS && __builtin_cpu_supports("avx2"))
        return tp_hash_avx2(bytes, seed);
#endif
    return XXH3_64bits_withSeed(bytes.size > 0 ? bytes.data : "", bytes.size, seed);
}

void tp_hash_grow(tp_hash_table *table)
{
    size_t bucket_count = tp_hash_bucket_count(table) * 4;
    tp_hash_link **buckets = calloc(bucket_count, sizeof(tp_hash_link *));
    if (buckets == NULL)
        return;
    tp_hash_link *link = tp_hash_extract(table, NULL, NULL);
    table->buckets = buckets;
    table->bucket_count = (uint32_t)bucket_count;
    while (link != NULL) {
        tp_hash_link *next = link->next;
        tp_hash_add(table, link);
        link = next;
    }
}

void tp_hash_shrink(tp_hash_table *table)
{
    free(table->buckets);
    table->buckets = NULL;
}

void tp_hash_replace(tp_hash_table *table, tp_hash_link *link, tp_hash_link *fresh)
{
    fresh->next = link->next;
    *tp_hash_pointer_to(table, link) = fresh;
}

tp_hash_link *tp_hash_extract(tp_hash_table *table,
                              bool (*wanted)(const tp_hash_link *link, const void *context),
                              const void *context)
{
    tp_hash_link *taken = NULL;
    for (size_t bucket = 0; bucket < tp_hash_bucket_count(table) && table->count > 0; bucket++) {
        tp_hash_link **at = tp_hash_chain(table, bucket);
        while (*at != NULL) {
            tp_hash_link *link = *at;
            if (wanted != NULL && !wanted(link, context)) {
                at = &link->next;
                continue;
            }
            *at = link->next;
            link->next = taken;
            taken = link;
            table->count--;
        }
    }
    if (table->count == 0)
        tp_hash_shrink(table);
    return taken;
}
