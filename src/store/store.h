/* store.h: the data file as a set of numbered B+trees.
 *
 * The store knows nothing of transactions or the log. Its one demand on the layers above: nothing
 * changes a tree while tp_space_freeze runs, so that a checkpoint holds whole actions. */
#ifndef TP_STORE_STORE_H
#define TP_STORE_STORE_H

#include "base/hash.h"
#include "store/pool.h"

typedef struct {
    tp_space space;
    tp_pool pool;

    /* A ghost left by a transaction with a lower id is dead: nobody can see the row any more.
     * The layer above raises it. */
    alignas(TP_CACHE_LINE) _Atomic uint64_t ghost_floor;
    atomic_bool has_ghosts; /* some page's ghost bit may be set */

    alignas(TP_CACHE_LINE) tp_mutex trees_mutex; /* a leaf */
    tp_hash_table trees;
} tp_store;

typedef struct {
    tp_hash_link link; /* its hash is the id */
    tp_store *store;
    tp_tree_id id;
    tp_page root; /* never changes: a tree grows and shrinks below its root */
} tp_tree;

/* `store` starts zeroed, and needs tp_store_close even after a failure. */
tp_status tp_store_open(tp_store *store, const tp_file *directory, size_t cache_bytes,
                        tp_halt *halt);
void tp_store_close(tp_store *store);

/* NULL if there is none. The caller keeps it from being destroyed. */
tp_tree *tp_store_find_tree(tp_store *store, tp_tree_id id);

/* Makes an empty tree with an id that no tree has. */
tp_status tp_store_create_tree(tp_store *store, tp_tree_id id, tp_tree **tree);

/* Frees a tree that nobody can reach, with all of its pages, and reads none of them. */
void tp_store_destroy_tree(tp_tree *tree);

/* Fills `trees` with a tp_tree pointer for each tree, in no order. */
tp_status tp_store_list_trees(tp_store *store, tp_buffer *trees);

/* Its pages, overflow pages included, and its levels. */
tp_status tp_tree_measure(tp_tree *tree, uint64_t *pages, uint64_t *depth);

/* Verifies every block and every tree. Nothing may change a tree or checkpoint meanwhile. An error
 * means that the verification itself could not be done. */
tp_status tp_store_verify(tp_store *store, tp_inspector *inspector);

#endif
