/* ghosts.h: removing the rows of deleted keys once nobody can see them.
 *
 * A delete leaves a ghost, so that a snapshot's scan still comes to the key and looks up its old
 * value. Every leaf that holds a ghost has its bit set in the pool's directory. */
#ifndef TP_STORE_GHOSTS_H
#define TP_STORE_GHOSTS_H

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

/* Removes a held leaf's dead ghosts. False if it had none. */
bool tp_ghosts_purge_leaf(tp_store *store, const tp_view *leaf);

/* Purges and merges a few of the leaves that have ghosts, from `*next` on. Start at 0, and call
 * again until it returns false. It changes trees, and none may be destroyed during a call. */
bool tp_ghosts_purge_some(tp_store *store, uint64_t *next);

#endif
