/* old_version.h: one old value of a key, and the memory for it. versions.h says what it is for. */
#ifndef TP_TXN_OLD_VERSION_H
#define TP_TXN_OLD_VERSION_H

#include "base/hash.h"
#include "log/record.h"
#include "store/page.h"
#include "store/row.h"

typedef struct tp_old_version {
    tp_hash_link link; /* only a key's newest version is in a table */
    struct tp_old_version *older;
    struct tp_old_version *newer;
    struct tp_old_version *next; /* in the list of whoever will free it */
    uint64_t writer;
    _Atomic tp_lsn commit;
    uint64_t least_survey; /* an earlier one may not know all of the snapshots that it serves */
    tp_mark mark;
    tp_tree_id tree;
    uint32_t value_size;
    uint16_t key_size;
    bool exists;
    bool is_aged;
    atomic_bool undone; /* the change was rolled back, so it conflicts with nobody */
    uint8_t bytes[];    /* the key, then the value */
} tp_old_version;

static inline tp_bytes tp_version_key(const tp_old_version *version)
{
    return (tp_bytes){version->bytes, version->key_size};
}

static inline size_t tp_version_size(const tp_old_version *version)
{
    return sizeof *version + version->key_size + version->value_size;
}

#define TP_VERSION_SIZE_CLASSES 8

/* Freed versions that one thread keeps for its next ones, since they are freed in batches, which is
 * malloc's slow case. All zeros is empty. */
typedef struct {
    tp_old_version *of_class[TP_VERSION_SIZE_CLASSES];
    size_t bytes;
} tp_version_stock;

void tp_version_stock_free(tp_version_stock *stock);

/* Room for a version of `size` bytes, with nothing set. NULL means no memory. */
tp_old_version *tp_version_allocate(tp_version_stock *stock, size_t size);

/* `stock` may be NULL. */
void tp_version_give_back(tp_version_stock *stock, tp_old_version *version);

#endif
