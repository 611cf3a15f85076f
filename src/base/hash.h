/* hash.h: the one hash function, and a chained table that grows and shrinks. */
#ifndef TP_BASE_HASH_H
#define TP_BASE_HASH_H

#include "base/base.h"

/* XXH3, 64 bits. It is every checksum on disk, so it can never change. */
uint64_t tp_hash(tp_bytes bytes, uint64_t seed);

/* Embedded in whatever a table holds. The table uses the low bits of `hash`. */
typedef struct tp_hash_link {
    struct tp_hash_link *next;
    uint64_t hash;
} tp_hash_link;

#define TP_HASH_INLINE_BUCKETS 4

/* Small enough to share a cache line with its latch. All zeros is an empty table. Adding cannot
 * fail: without memory to grow, chains just get longer. The caller serializes access. */
typedef struct {
    tp_hash_link **buckets; /* NULL while the inline ones are in use */
    uint32_t bucket_count;
    uint32_t count;
    tp_hash_link *inline_buckets[TP_HASH_INLINE_BUCKETS];
} tp_hash_table;

static inline size_t tp_hash_bucket_count(const tp_hash_table *table)
{
    return table->buckets != NULL ? table->bucket_count : TP_HASH_INLINE_BUCKETS;
}

/* The head of the chain that holds every link with this hash, among others. */
static inline tp_hash_link **tp_hash_chain(tp_hash_table *table, uint64_t hash)
{
    tp_hash_link **buckets = table->buckets != NULL ? table->buckets : table->inline_buckets;
    return &buckets[hash & (tp_hash_bucket_count(table) - 1)];
}

void tp_hash_add(tp_hash_table *table, tp_hash_link *link);
void tp_hash_remove(tp_hash_table *table, tp_hash_link *link);

/* `fresh` takes the place of `link`, whose hash it has. */
void tp_hash_replace(tp_hash_table *table, tp_hash_link *link, tp_hash_link *fresh);

/* Removes the links that `wanted` accepts (all, if it is NULL) and returns them as a chain. */
tp_hash_link *tp_hash_extract(tp_hash_table *table,
                              bool (*wanted)(const tp_hash_link *link, const void *context),
                              const void *context);

#endif
