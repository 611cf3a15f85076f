/* reshape.h: splitting and merging nodes.
 *
 * Each step takes a sound tree to a sound tree with the same rows, so none is logged or ever
 * undone. A step reads its pages first and then tries for its latches without waiting (P3). */
#ifndef TP_STORE_RESHAPE_H
#define TP_STORE_RESHAPE_H

#include "store/path.h"

/* Takes one step towards room in the full leaf that `path` found for `key`: splits it, or first
 * an ancestor, or does nothing if the path is outdated. The caller holds no latch. */
tp_status tp_tree_split(tp_tree *tree, tp_bytes key, const tp_path *path);

/* Merges the key's leaf with a neighbour if both fit in one, and so on upwards. This only saves
 * space, so a step that meets an error is left out. The caller holds no latch. */
void tp_tree_merge(tp_tree *tree, tp_bytes key);

/* Below half full, as a split leaves a node, so that a merge is not at once split again. */
static inline bool tp_node_is_sparse(const tp_node *node)
{
    return tp_node_used(node) < TP_NODE_CAPACITY * 7 / 16;
}

#endif
