/* page.h: the units of the data file. Trees refer to pages, whose numbers never change; the page
 * table says in which block of the file each page lies now. */
#ifndef TP_STORE_PAGE_H
#define TP_STORE_PAGE_H

#include "base/base.h"

#define TP_PAGE_SIZE ((size_t)8192)

typedef uint32_t tp_page;  /* 0 is none */
typedef uint32_t tp_block; /* 0 is none; blocks 0 and 1 hold the root record */
typedef uint32_t tp_tree_id;

#define TP_ROOT_COPIES 2

/* Every block's checksum is kept by whatever points to it, up to the root record. So a write that
 * was lost or misplaced is noticed just as a flipped bit is. */
typedef struct {
    uint64_t checksum;
    tp_block block;
    uint32_t unused;
} tp_block_ref;

static inline uint64_t tp_block_offset(tp_block block)
{
    return (uint64_t)block * TP_PAGE_SIZE;
}

/* Receives each problem that a verification finds; the text is in tp_last_error(). `tree` is NULL
 * if the problem belongs to no tree. */
typedef struct tp_inspector {
    void (*problem)(struct tp_inspector *inspector, const tp_tree_id *tree);
} tp_inspector;

#endif
