/* versions.h: the old values of keys, in memory.
 *
 * A version is what a key held before one transaction changed it. A key's versions form a chain in
 * the order of the changes. A snapshot that does not see a transaction reads that transaction's
 * version, taking the oldest one if there are several. Invariants:
 *   V1. A version is in its chain before the tree changes, and stays while any snapshot that might
 *       have copied the changed row exists. So a reader may copy the row first and look here after.
 *   V2. A version serves the snapshots from its predecessor's commit up to its own. It is freed as
 *       soon as there are none, even from the middle of a chain, so one long reader keeps at most
 *       one version of each key.
 *   V3. A chain has two parts, each in a table of its own: the recent versions, and then the aged
 *       ones, which were found to be needed. A long reader makes the second outgrow the processor's
 *       cache. Adding looks only at the first, and collecting takes its misses many at a time.
 * A shard's latch is a leaf. */
#ifndef TP_TXN_VERSIONS_H
#define TP_TXN_VERSIONS_H

#include "base/prefetch.h"
#include "txn/old_version.h"
#include "txn/timeline.h"

#define TP_VERSION_SHARD_BITS 10

typedef struct {
    alignas(TP_CACHE_LINE) tp_mutex latch;
    bool has_aged; /* which spares a look at the next line */
    tp_hash_table recent;
    tp_counter count;
    alignas(TP_CACHE_LINE) tp_hash_table aged;
} tp_version_shard;

/* All zeros is ready for use. */
typedef struct {
    tp_version_shard shards[1 << TP_VERSION_SHARD_BITS];
} tp_versions;

/* Versions that one thread owns, newest first. All zeros is an empty list. */
typedef struct {
    tp_old_version *first;
    tp_old_version *last;
    size_t bytes;
} tp_version_list;

static inline uint64_t tp_version_hash(tp_tree_id tree, tp_bytes key)
{
    return tp_hash_key(key, tree);
}

static inline tp_version_shard *tp_version_shard_of(tp_versions *versions, uint64_t hash)
{
    return &versions->shards[hash >> (64 - TP_VERSION_SHARD_BITS)];
}

/* For a key that is likely to be written soon. Another core may have its shard. */
static inline void tp_versions_expect(tp_versions *versions, tp_tree_id tree, tp_bytes key)
{
    tp_prefetch_to_write(tp_version_shard_of(versions, tp_version_hash(tree, key)));
}

void tp_version_list_move(tp_version_list *to, tp_version_list *from);

/* Keeps what a key holds before `writer` changes it, unless the writer has done so already. */
tp_status tp_versions_add(tp_versions *versions, tp_version_list *list, tp_version_stock *stock,
                          uint64_t writer, tp_tree_id tree, tp_bytes key, const tp_image *before);

/* Marks the versions that are newer than `until`, or all of them if it is NULL. */
void tp_version_list_undo(tp_version_list *list, const tp_old_version *until);

/* Gives a transaction's versions its commit time. */
void tp_version_list_stamp(tp_version_list *list, tp_lsn commit);

/* Replaces a copy of the newest row with what the snapshot at `lsn` sees, as far as versions in
 * memory say. Sets `is_own` instead if `reader`, a writer's id or 0, wrote the row. */
tp_status tp_versions_rewind(tp_versions *versions, tp_tree_id tree, tp_bytes key, tp_lsn lsn,
                             uint64_t reader, tp_row *row, bool *is_own);

/* The id of another transaction that changed the key after `lsn`, or 0. */
uint64_t tp_versions_changer(tp_versions *versions, tp_tree_id tree, tp_bytes key, tp_lsn lsn,
                             uint64_t reader);

/* Frees those versions of ended transactions that no snapshot needs, and hands those that one does
 * to its presence. Only those too recent to judge stay in the list. Take the survey last: after
 * the transactions have ended, and after the list was put together. `stock` may be NULL. */
void tp_versions_collect(tp_versions *versions, tp_version_list *list, tp_version_stock *stock,
                         const tp_survey *survey);

/* Adds to `list` the versions that were kept for snapshots that are gone. */
void tp_versions_take_unneeded(tp_timeline *timeline, tp_version_list *list);

uint64_t tp_versions_count(const tp_versions *versions);

/* Frees every version, whatever list it is in. */
void tp_versions_close(tp_versions *versions);

#endif
