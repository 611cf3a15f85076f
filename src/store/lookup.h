/* lookup.h: finding one key's place in its leaf, with as few waits for memory as can be had.
 *
 * A visit to a node that is not in the processor's cache would wait twice: for its slots, and then
 * for the cell. Where keys are evenly spaced and rows are of a size, as serial keys make them, the
 * parent's separators tell where both will be, so the two waits become one. Where the leaves
 * are on consecutive pages too, the wait for one overlaps that for its parent. A lookup also comes
 * in two halves, and the caller can do other work during the wait for the leaf.
 *
 * Nothing here is trusted. A wrong guess costs time, and any surprise falls back on path.h. */
#ifndef TP_STORE_LOOKUP_H
#define TP_STORE_LOOKUP_H

#include "store/path.h"
#include "store/search.h"

/* What the nodes of one level were like, when last seen. */
typedef struct {
    uint16_t count;
    uint16_t cell_size;
    bool predicts; /* the last guess from it was good */
} tp_shape;

/* Where a key was looked for. It holds as long as the leaf's version does. */
typedef struct {
    tp_view leaf;
    uint64_t tag;
    unsigned index;
} tp_finger;

#define TP_SHAPED_LEVELS 2
#define TP_FINGERS 4

/* One thread's memory of one tree, which may since have been destroyed. All zeros is none. */
typedef struct {
    tp_tree_id tree;
    tp_page root;
    tp_shape shapes[TP_SHAPED_LEVELS];
    uint32_t leaf_distance;  /* in page numbers, from a parent to its first leaf */
    bool has_leaves_in_line; /* that held for the last two */
    unsigned turn;
    tp_finger fingers[TP_FINGERS];
} tp_trail;

typedef struct {
    tp_needle needle;
    tp_trail *trail;
    tp_path path;
    tp_node_place place;

    /* The node that is on its way in. */
    tp_page page;
    uint32_t frame_number; /* 0 if there is none */
    unsigned guess;        /* its slot, by the shape of its level */
} tp_lookup;

/* The key must outlast the lookup. */
static inline void tp_lookup_init(tp_lookup *lookup, tp_trail *trail, tp_bytes key)
{
    tp_needle_init(&lookup->needle, key);
    lookup->trail = trail;
    lookup->frame_number = 0;
}

/* The first half, which is optional: goes down the tree that the trail knows, and starts to fetch
 * the leaf. It needs no right to the tree, and reads nothing from the disk. */
void tp_lookup_approach(tp_lookup *lookup, tp_pool *pool);

/* Sets `path` and `place`, which hold if the leaf's version does. It may be called again. */
tp_status tp_lookup_finish(tp_lookup *lookup, tp_tree *tree);

/* Remembers a finished lookup's place, for a write that may follow. */
void tp_lookup_leave_finger(const tp_lookup *lookup);

/* Holds the key's leaf through such a finger, and sets `path.at` and `place`; or returns false. */
bool tp_lookup_hold_by_finger(tp_lookup *lookup, const tp_tree *tree);

#endif
