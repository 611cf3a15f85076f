/* ghosts.h: removing the rows of deleted keys once nobody can see them.
 *
 * A delete leaves a ghost, so that a snapshot's scan still comes to the key and looks up its old
 * value. Every leaf that holds a ghost has its bit set in the pool's directory. */
#ifndef TP_STORE_GHOSTS_H
#define TP_STORE_GHOSTS_H

#include "base/sorted.h"
#include "store/store.h"

/* The page's part of the directory must exist, as it does once the page has been in a frame. */
static inline void tp_ghosts_note(tp_store *store, tp_page page)
{
    tp_directory_part *part = atomic_load(&store->pool.directory[page / TP_DIRECTORY_FAN]);
    _Atomic uint64_t *word = &part->ghost_bits[page % TP_DIRECTORY_FAN / 64];
    uint64_t bit = (uint64_t)1 << (page % 64);
    if ((atomic_load(word) & bit) == 0)
        atomic_fetch_or(word, bit);
    if (!atomic_load(&store->has_ghosts))
        atomic_store(&store->has_ghosts, true);
}

/* Removes from a held leaf the ghosts that these writers left. False if it had none. */
bool tp_ghosts_purge_leaf(tp_store *store, const tp_view *leaf, const tp_id_set *dead);

/* A pass over all leaves that have ghosts. Start with {dead}. */
typedef struct {
    const tp_id_set *dead;
    uint64_t next_page;
    uint64_t leaves_left; /* those seen so far that still have ghosts */
    bool has_merged;      /* which may have moved ghosts behind the pass */
} tp_ghost_pass;

/* Purges and merges a few leaves. Call it again until it returns false. It changes trees, and none
 * may be destroyed during a call. */
bool tp_ghosts_purge_some(tp_store *store, tp_ghost_pass *pass);

#endif
