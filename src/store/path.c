#include "store/path.h"

/* Picks the child to follow from `path->at`, and notes its fence. */
static tp_page choose_child(tp_path *path, tp_bytes key, tp_aim aim)
{
    const tp_node *node = path->at.node;
    unsigned count = tp_node_count(node);
    bool found = false;
    unsigned index = aim == TP_AIM_LAST ? count : tp_node_search(node, key, &found);
    if (aim == TP_AIM_AT && found)
        index++;
    if (aim == TP_AIM_AT ? index < count : index > 0) {
        path->fence_holder = path->at;
        path->fence_index = aim == TP_AIM_AT ? index : index - 1;
    }
    path->parent = path->at;
    path->index = index;
    return tp_node_child(node, index);
}

/* TP_BUSY means that a node changed underway. */
static tp_status try_find(tp_tree *tree, tp_bytes key, tp_aim aim, unsigned level, tp_path *path)
{
    tp_pool *pool = &tree->store->pool;
    path->parent.frame = NULL;
    path->fence_holder.frame = NULL;
    tp_status rc = tp_pool_view(pool, tree->root, &path->at);
    if (rc != TP_OK)
        return rc;
    for (unsigned at = TP_READ_ONCE(uint8_t, path->at.node->level); at > level; at--) {
        tp_page child = choose_child(path, key, aim);
        if (!tp_view_unchanged(&path->parent))
            return TP_BUSY;
        rc = tp_pool_view(pool, child, &path->at);
        if (!tp_view_unchanged(&path->parent))
            return TP_BUSY;
        if (rc != TP_OK)
            return rc;
        if (TP_UNLIKELY(path->at.node->level != at - 1))
            return tp_view_unchanged(&path->at)
                       ? tp_space_damage(pool->space, child, "is at the wrong level of its tree")
                       : TP_BUSY;
    }
    return TP_OK;
}

tp_status tp_path_find(tp_tree *tree, tp_bytes key, tp_aim aim, unsigned level, tp_path *path)
{
    tp_status rc;
    TP_RACY_READS_BEGIN();
    do {
        rc = try_find(tree, key, aim, level, path);
    } while (rc == TP_BUSY);
    TP_RACY_READS_END();
    return rc;
}
