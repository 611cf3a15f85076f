/* path.h: descending a tree without latching it.
 *
 * A child's version is noted before its parent's is checked again, so at one instant the path was
 * real. A node's range of keys changes only when the node itself does, so from then on the last
 * node's version alone says whether it is still the right place. Nodes store no fence keys; the
 * descent copies the ancestor's separator that is the fence, which leaves the room to rows. */
#ifndef TP_STORE_PATH_H
#define TP_STORE_PATH_H

#include "store/store.h"

typedef enum {
    TP_AIM_AT,    /* the node whose range has the key */
    TP_AIM_BELOW, /* the one whose range has what lies just below the key */
    TP_AIM_LAST,  /* the last one; the key is ignored */
} tp_aim;

typedef struct {
    tp_view at;
    tp_view parent; /* no frame if `at` is the root */
    unsigned index; /* of `at` among the parent's children */
    bool has_fence; /* a separator bounds `at`: above for TP_AIM_AT, else below */
} tp_path;

/* Descends to `level`, or stays at the root if that is lower. Copies the fence unless `fence` is
 * NULL; the key must not lie there. The caller holds no latch. */
tp_status tp_path_find(tp_tree *tree, tp_bytes key, tp_aim aim, unsigned level, tp_buffer *fence,
                       tp_path *path);

#endif
