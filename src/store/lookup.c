#include "store/lookup.h"

#define MAX_PREFETCHED_CELL_LINES 4

/* Where cell `index` lies if the cells are in key order. It may wrap round. */
static inline size_t expected_offset(const tp_shape *shape, unsigned index)
{
    return TP_PAGE_SIZE - (index + (size_t)1) * shape->cell_size;
}

/* Which of so many places in child `index` is the needle's, from where it lies between the two
 * separators. */
static inline unsigned guess_in_child(const tp_node *parent, unsigned index, uint32_t head,
                                      unsigned places)
{
    if (index == 0 || index >= tp_node_count(parent))
        return TP_NO_GUESS;
    uint32_t low = TP_READ_ONCE(parent->slots[index - 1].head);
    uint32_t width = TP_READ_ONCE(parent->slots[index].head) - low;
    return head - low < width ? (unsigned)((uint64_t)(head - low) * places / width) : TP_NO_GUESS;
}

static inline void prefetch_guess(const tp_frame *frame, const tp_shape *shape, unsigned guess)
{
    const tp_node *node = &frame->node;
    size_t offset = expected_offset(shape, guess) % TP_PAGE_SIZE;
    size_t end = tp_min(
        offset + tp_min(shape->cell_size, MAX_PREFETCHED_CELL_LINES * TP_CACHE_LINE), TP_PAGE_SIZE);
    tp_prefetch(frame);
    tp_prefetch(node);
    tp_prefetch(&node->slots[guess - (guess > 0)]);
    tp_prefetch(&node->slots[guess] + 1);
    for (offset -= offset % TP_CACHE_LINE; offset < end; offset += TP_CACHE_LINE)
        tp_prefetch((const char *)node + offset);
}

/* The same for the leaf below child `index`, a level early. The child has not arrived yet. */
static inline void prefetch_grandchild(const tp_lookup *lookup, const tp_pool *pool,
                                       const tp_node *node, unsigned index, uint32_t head)
{
    const tp_trail *trail = lookup->trail;
    const tp_shape *leaves = &trail->shapes[0];
    unsigned rows = (trail->shapes[1].count + 1U) * leaves->count;
    unsigned row = guess_in_child(node, index, head, rows);
    if (row >= rows)
        return;
    tp_page page = lookup->page + trail->leaf_distance + row / leaves->count;
    page -= page <= lookup->page; /* the parent lies among its leaves */
    uint32_t number = tp_pool_frame_number(pool, page);
    if (number != 0)
        prefetch_guess(&pool->frames[number - 1], leaves, row % leaves->count);
}

/* Judges the guess that was made for this node, and takes its shape if that was bad. */
static inline void learn(tp_shape *shape, const tp_node *node, unsigned guess, unsigned index)
{
    unsigned count = tp_node_count(node);
    if (guess == TP_NO_GUESS || index >= count)
        return;
    size_t error = node->slots[index].offset - expected_offset(shape, guess) + TP_CACHE_LINE;
    shape->predicts = index - guess + 1 <= 2 && error <= 2 * TP_CACHE_LINE;
    if (!shape->predicts) {
        shape->count = (uint16_t)count;
        shape->cell_size = (uint16_t)((TP_PAGE_SIZE - node->cells_start) / count);
    }
}

/* A table that grew at its end has each parent's leaves on pages that follow each other. */
static inline void learn_leaf_distance(tp_trail *trail, uint32_t distance)
{
    trail->has_leaves_in_line = distance == trail->leaf_distance && trail->shapes[0].predicts;
    trail->leaf_distance = distance;
}

static TP_ALWAYS_INLINE tp_node_place search(tp_lookup *lookup, unsigned level)
{
    const tp_node *node = lookup->path.at.node;
    tp_shape *shape = &lookup->trail->shapes[level % TP_SHAPED_LEVELS];
    unsigned guess = lookup->guess;
    tp_node_place place =
        tp_node_seek(node, &lookup->needle, shape->predicts ? guess : TP_NO_GUESS);
    learn(shape, node, guess, place.index);
    return place;
}

/* Makes the node that the path is at its parent, and starts to fetch the child. */
static inline void choose_child(tp_lookup *lookup, tp_pool *pool, unsigned level)
{
    tp_path *path = &lookup->path;
    const tp_node *node = path->at.node;
    tp_node_place place = search(lookup, level);
    path->parent = path->at;
    path->index = place.index + place.found;
    tp_page parent = lookup->page;
    lookup->page = tp_node_child(node, path->index);
    lookup->frame_number = tp_pool_frame_number(pool, lookup->page);
    const tp_shape *shape = &lookup->trail->shapes[(level - 1) % TP_SHAPED_LEVELS];
    lookup->guess = level <= TP_SHAPED_LEVELS
                        ? guess_in_child(node, path->index, place.head, shape->count)
                        : TP_NO_GUESS;
    if (level == 2 && lookup->trail->has_leaves_in_line)
        prefetch_grandchild(lookup, pool, node, path->index, place.head);
    else if (level == 1)
        learn_leaf_distance(lookup->trail,
                            lookup->page + (lookup->page < parent) - path->index - parent);
    if (TP_UNLIKELY(lookup->frame_number == 0))
        return;
    if (lookup->guess != TP_NO_GUESS && shape->predicts)
        prefetch_guess(&pool->frames[lookup->frame_number - 1], shape, lookup->guess);
    else
        tp_pool_prefetch(pool, lookup->frame_number);
}

/* Moves the path to the node that was on its way. The order of the checks is that of path.h. */
static inline bool enter(tp_lookup *lookup, tp_pool *pool)
{
    tp_path *path = &lookup->path;
    uint32_t number = lookup->frame_number;
    lookup->frame_number = 0;
    return number != 0 && tp_pool_view_frame(pool, number, lookup->page, &path->at) &&
           (path->parent.frame == NULL || tp_view_unchanged(&path->parent));
}

static void approach(tp_lookup *lookup, tp_pool *pool)
{
    lookup->page = lookup->trail->root;
    lookup->frame_number = tp_pool_frame_number(pool, lookup->page);
    lookup->guess = TP_NO_GUESS;
    lookup->path.parent.frame = NULL;
    for (unsigned above = UINT_MAX; above > 1;) {
        uint32_t number = lookup->frame_number;
        if (TP_UNLIKELY(!enter(lookup, pool)))
            return;
        unsigned level = TP_READ_ONCE(lookup->path.at.node->level);
        if (TP_UNLIKELY(above == UINT_MAX ? level == 0 : level != above - 1)) {
            lookup->frame_number = above == UINT_MAX ? number : 0; /* the root is the leaf */
            return;
        }
        choose_child(lookup, pool, level);
        above = level;
    }
}

void tp_lookup_approach(tp_lookup *lookup, tp_pool *pool)
{
    TP_RACY_READS_BEGIN();
    approach(lookup, pool);
    TP_RACY_READS_END();
}

tp_status tp_lookup_finish(tp_lookup *lookup, tp_tree *tree)
{
    tp_pool *pool = &tree->store->pool;
    tp_trail *trail = lookup->trail;
    /* Ids are never used again, so a tree that has the trail's id has been there all along. */
    if (TP_UNLIKELY(trail->tree != tree->id || trail->root == 0)) {
        *trail = (tp_trail){.tree = tree->id, .root = tree->root};
        lookup->frame_number = 0;
    }
    tp_status rc = TP_OK;
    TP_RACY_READS_BEGIN();
    if (lookup->frame_number == 0)
        approach(lookup, pool);
    if (TP_UNLIKELY(!enter(lookup, pool) || lookup->path.at.node->level != 0)) {
        lookup->guess = TP_NO_GUESS;
        rc = tp_path_find(tree, lookup->needle.key, TP_AIM_AT, 0, NULL, &lookup->path);
    }
    if (rc == TP_OK)
        lookup->place = search(lookup, 0);
    TP_RACY_READS_END();
    return rc;
}

/* Keys that are used together differ mostly at their ends. */
static uint64_t tag_of(const tp_needle *needle)
{
    tp_bytes key = needle->key;
    return tp_load64(key.size > sizeof(uint64_t)
                         ? (const uint8_t *)key.data + key.size - sizeof(uint64_t)
                         : needle->start);
}

void tp_lookup_leave_finger(const tp_lookup *lookup)
{
    tp_trail *trail = lookup->trail;
    trail->fingers[++trail->turn % TP_FINGERS] =
        (tp_finger){lookup->path.at, tag_of(&lookup->needle), lookup->place.index};
}

bool tp_lookup_hold_by_finger(tp_lookup *lookup, const tp_tree *tree)
{
    const tp_trail *trail = lookup->trail;
    uint64_t tag = tag_of(&lookup->needle);
    for (unsigned age = 0; age < TP_FINGERS && trail->tree == tree->id; age++) {
        const tp_finger *finger = &trail->fingers[(trail->turn - age) % TP_FINGERS];
        if (finger->tag != tag || finger->leaf.frame == NULL || !tp_view_try_hold(&finger->leaf))
            continue;
        const tp_node *leaf = finger->leaf.node;
        tp_node_place place = tp_node_seek(leaf, &lookup->needle, finger->index);
        /* The tag may be another key's, and past either end the leaf's range is not known. */
        if (place.found || (place.index > 0 && place.index < leaf->count)) {
            lookup->path.at = finger->leaf;
            lookup->place = place;
            return true;
        }
        tp_view_release(&finger->leaf);
    }
    return false;
}
