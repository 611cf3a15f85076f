/* blocks.h: which blocks of the data file are free.
 *
 * A block is in use while any of three states of the database refers to it: the live one, the
 * checkpoint being written (staged), or the last complete checkpoint (stable). That is the whole
 * of "pages are never overwritten in place". The caller serializes access. */
#ifndef TP_STORE_BLOCKS_H
#define TP_STORE_BLOCKS_H

#include "base/memory.h"
#include "store/page.h"

/* All zeros has every block free. */
typedef struct {
    tp_buffer words;
    size_t first_open_word; /* all before it are full */
} tp_blocks;

/* Takes the lowest free block for the live state. */
tp_status tp_blocks_take(tp_blocks *blocks, tp_block *block);

/* While opening: marks a block live and stable. TP_EXISTS, with no message, if it already was. */
tp_status tp_blocks_adopt(tp_blocks *blocks, tp_block block);

/* The live state no longer refers to a block. Block 0 means none, and is ignored. */
void tp_blocks_drop(tp_blocks *blocks, tp_block block);

/* The staged checkpoint refers to `fresh` instead of `old`, which may be 0. */
void tp_blocks_restage(tp_blocks *blocks, tp_block old, tp_block fresh);

/* Starts a checkpoint from the live state. */
void tp_blocks_stage(tp_blocks *blocks);

/* Where the next `count` blocks end, from `from` on, that the staged checkpoint has and the stable
 * one lacks. It may take up to 63 more. 0 if there are not that many. */
uint64_t tp_blocks_end_of_fresh(const tp_blocks *blocks, uint64_t from, size_t count);

/* Ends it: if `complete` it becomes the stable one, and otherwise it is forgotten. */
void tp_blocks_settle(tp_blocks *blocks, bool complete);

/* Keeps the stable checkpoint's blocks in use past later ones, for a backup; or lets them go. The
 * caller holds the space's mutex. */
void tp_blocks_pin(tp_blocks *blocks, bool is_wanted);

/* One past the highest block in use. */
uint64_t tp_blocks_end(const tp_blocks *blocks);

void tp_blocks_free(tp_blocks *blocks);

#endif
