#include "store/reshape.h"

#include "store/ghosts.h"

#define MERGED_LIMIT (TP_NODE_CAPACITY * 7 / 8)
/* Keys that come in order would leave every node half empty. A little room is left for updates. */
#define APPENDED_FILL (TP_NODE_CAPACITY * 15 / 16)
#define APPEND_RUN 2
/* The last few come after naps, which outlast a write of the node by someone else. */
#define MERGE_ATTEMPTS (TP_ROUNDS_BEFORE_NAPS + 8)

static void note_ghosts(tp_store *store, const tp_view *view)
{
    if (view->node->ghosts > 0)
        tp_ghosts_note(store, tp_view_page(view));
}

static bool try_hold_all(const tp_view *const *views, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!tp_view_try_hold(views[i])) {
            while (i > 0)
                tp_view_release(views[--i]);
            return false;
        }
    }
    return true;
}

/* How many cells stay on the left. By bytes, not by count. */
static unsigned choose_split(const tp_node *node, tp_bytes key)
{
    bool found;
    bool appending =
        node->append_run >= APPEND_RUN && tp_node_search(node, key, &found) == node->count;
    size_t wanted = appending ? APPENDED_FILL : tp_node_used(node) / 2;
    size_t taken = 0;
    unsigned index = 0;
    /* An inner node's middle key moves up. With none left on one side, the tree could grow a level
     * for every few keys. */
    unsigned on_the_right = node->level > 0 ? 2 : 1;
    while (index + on_the_right < node->count) {
        tp_cell cell = tp_node_cell(node, index);
        size_t footprint = tp_cell_footprint(&cell);
        if (index > 0 && taken + (appending ? footprint : footprint / 2) > wanted)
            break;
        taken += footprint;
        index++;
    }
    return index;
}

/* For leaves, the shortest string above the left side and not above the right. */
static tp_bytes separator_at(const tp_node *node, unsigned index)
{
    tp_bytes right = tp_node_cell(node, index).key;
    if (node->level == 0 && index > 0) {
        tp_bytes left = tp_node_cell(node, index - 1).key;
        size_t same = tp_common_prefix(left.data, right.data, tp_min(left.size, right.size));
        right.size = tp_min(same + 1, right.size);
    }
    return right;
}

static size_t separator_footprint(tp_bytes separator)
{
    return tp_node_footprint(separator.size + sizeof(tp_page));
}

/* Moves the root's contents down into `fresh`, which can then be split like any node. */
static void grow(tp_store *store, const tp_view *root, const tp_view *fresh)
{
    *fresh->node = *root->node;
    note_ghosts(store, fresh);
    tp_pool_begin_change(&store->pool, root);
    tp_node_init(root->node, fresh->node->owner, fresh->node->level + 1U);
    root->node->last_child = tp_view_page(fresh);
}

/* Moves the upper part of a node into `fresh`, and returns 0; or returns the room that the parent
 * would need for that. */
static size_t split(tp_store *store, const tp_path *path, tp_bytes key, const tp_view *fresh)
{
    tp_node *parent = path->parent.node;
    tp_node *left = path->at.node;
    tp_node *right = fresh->node;
    unsigned index = choose_split(left, key);
    tp_bytes separator = separator_at(left, index);
    if (separator_footprint(separator) > tp_node_room(parent))
        return separator_footprint(separator);

    tp_pool_prepare_change(&store->pool, &path->at);
    tp_pool_begin_change(&store->pool, &path->parent);
    tp_pool_begin_change(&store->pool, &path->at);
    tp_node_set_child(parent, path->index, tp_view_page(fresh));
    tp_node_insert_child(parent, path->index, separator, tp_view_page(&path->at));

    bool is_inner = left->level > 0;
    right->level = left->level;
    right->append_run = left->append_run;
    tp_node_append(right, left, index + is_inner, left->count);
    if (is_inner) {
        right->last_child = left->last_child;
        left->last_child = tp_node_child(left, index);
    }
    left->append_run = 0;
    tp_node_truncate(left, index);
    note_ghosts(store, fresh);
    return 0;
}

tp_status tp_tree_split(tp_tree *tree, tp_bytes key, const tp_path *leaf_path)
{
    tp_store *store = tree->store;
    tp_path path = *leaf_path;
    for (;;) {
        tp_view fresh;
        tp_status rc = tp_pool_create(&store->pool, tree->id, TP_PAGE_NODE,
                                      (tp_spared){path.at.frame, path.parent.frame}, &fresh);
        if (rc != TP_OK)
            return rc;
        bool is_root = path.parent.frame == NULL;
        if (!try_hold_all((const tp_view *[]){&path.at, &path.parent}, is_root ? 1 : 2)) {
            tp_pool_destroy(&store->pool, &fresh);
            return TP_OK;
        }
        if (is_root)
            grow(store, &path.at, &fresh);
        size_t lacking = is_root ? 0 : split(store, &path, key, &fresh);
        unsigned parent_level = path.at.node->level + 1U;
        if (lacking == 0)
            tp_view_release(&fresh);
        else
            tp_pool_destroy(&store->pool, &fresh);
        tp_view_release(&path.at);
        if (!is_root)
            tp_view_release(&path.parent);
        if (lacking == 0)
            return TP_OK;

        rc = tp_path_find(tree, key, TP_AIM_AT, parent_level, NULL, &path);
        if (rc != TP_OK)
            return rc;
        TP_RACY_READS_BEGIN(); /* the next hold checks the version */
        bool is_still_full = tp_node_room(path.at.node) < lacking;
        TP_RACY_READS_END();
        if (!is_still_full)
            return TP_OK;
    }
}

typedef enum {
    MERGED,
    NOT_MERGED,
    OUTDATED
} merge_outcome;

/* Views child `index` of a node that was noted earlier. */
static merge_outcome view_child(tp_pool *pool, const tp_view *parent, unsigned index,
                                const tp_frame *sibling, tp_view *child)
{
    TP_RACY_READS_BEGIN();
    bool exists = parent->node->level > 0 && index <= tp_node_count(parent->node);
    tp_page page = exists ? tp_node_child(parent->node, index) : 0;
    TP_RACY_READS_END();
    if (!tp_view_unchanged(parent))
        return OUTDATED;
    if (!exists)
        return NOT_MERGED;
    return tp_pool_view(pool, page, (tp_spared){parent->frame, sibling}, child) == TP_OK
               ? MERGED
               : NOT_MERGED;
}

/* Moves child `index` + 1 into child `index`, if they fit. */
static merge_outcome merge_pair(tp_store *store, const tp_view *parent, unsigned index)
{
    tp_view left;
    tp_view right;
    merge_outcome outcome = view_child(&store->pool, parent, index + 1, NULL, &right);
    if (outcome == MERGED)
        outcome = view_child(&store->pool, parent, index, right.frame, &left);
    if (outcome != MERGED)
        return outcome;
    if (!try_hold_all((const tp_view *[]){parent, &left, &right}, 3))
        return OUTDATED;

    bool is_inner = left.node->level > 0;
    tp_bytes separator = tp_node_cell(parent->node, index).key;
    size_t total = tp_node_used(left.node) + tp_node_used(right.node) +
                   (is_inner ? separator_footprint(separator) : 0);
    bool one_is_empty = left.node->count == 0 || right.node->count == 0;
    if (total <= (one_is_empty ? TP_NODE_CAPACITY : MERGED_LIMIT)) {
        tp_pool_prepare_change(&store->pool, &left);
        tp_pool_prepare_change(&store->pool, &right);
        tp_pool_begin_change(&store->pool, parent);
        tp_pool_begin_change(&store->pool, &left);
        if (is_inner)
            tp_node_insert_child(left.node, left.node->count, separator, left.node->last_child);
        tp_node_append(left.node, right.node, 0, right.node->count);
        left.node->last_child = right.node->last_child;
        note_ghosts(store, &left);
        tp_node_set_child(parent->node, index + 1, tp_view_page(&left));
        tp_node_remove(parent->node, index);
        tp_pool_destroy(&store->pool, &right);
    } else {
        outcome = NOT_MERGED;
        tp_view_release(&right);
    }
    tp_view_release(&left);
    tp_view_release(parent);
    return outcome;
}

/* Moves the root's only child up into it. */
static merge_outcome collapse(tp_store *store, const tp_view *root)
{
    tp_view child;
    merge_outcome outcome = view_child(&store->pool, root, 0, NULL, &child);
    if (outcome != MERGED)
        return outcome;
    if (!try_hold_all((const tp_view *[]){root, &child}, 2))
        return OUTDATED;
    tp_pool_prepare_change(&store->pool, &child);
    tp_pool_begin_change(&store->pool, root);
    *root->node = *child.node;
    note_ghosts(store, root);
    tp_pool_destroy(&store->pool, &child);
    tp_view_release(root);
    return MERGED;
}

/* One step at one level. Sets `go_on` if the level above may have something to do as well. */
static merge_outcome merge_at(tp_tree *tree, tp_bytes key, unsigned level, bool *go_on)
{
    tp_path path;
    *go_on = false;
    if (tp_path_find(tree, key, TP_AIM_AT, level, NULL, &path) != TP_OK)
        return NOT_MERGED;
    TP_RACY_READS_BEGIN();
    bool is_sparse = tp_node_is_sparse(path.at.node);
    bool is_empty = path.at.node->count == 0;
    TP_RACY_READS_END();
    if (!tp_view_unchanged(&path.at))
        return OUTDATED;
    if (path.parent.frame == NULL)
        return is_empty ? collapse(tree->store, &path.at) : NOT_MERGED;
    *go_on = true;
    if (!is_sparse)
        return NOT_MERGED;
    merge_outcome outcome = NOT_MERGED;
    if (path.index > 0)
        outcome = merge_pair(tree->store, &path.parent, path.index - 1);
    return outcome == NOT_MERGED ? merge_pair(tree->store, &path.parent, path.index) : outcome;
}

void tp_tree_merge(tp_tree *tree, tp_bytes key)
{
    unsigned level = 0;
    unsigned lost_attempts = 0;
    for (bool go_on = true; go_on && lost_attempts < MERGE_ATTEMPTS;) {
        switch (merge_at(tree, key, level, &go_on)) {
        case MERGED: /* the nodes below now have new neighbours */
            level = 0;
            go_on = true;
            break;
        case NOT_MERGED:
            level++;
            break;
        case OUTDATED:
            tp_back_off(&lost_attempts);
            go_on = true;
            break;
        }
    }
}
