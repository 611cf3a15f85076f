/* space.h: the data file and its page table. It hands out page numbers, moves pages to and from
 * blocks, and saves the table at a checkpoint. Invariants:
 *   S1. A page is always written to a free block, never over its last image.
 *   S2. Time is cut into epochs by tp_space_freeze. The checkpoint being staged holds exactly the
 *       changes of earlier epochs, even though their pages are written during the next one.
 *   S3. To keep S2, a later change to a chunk of the table first sets a frozen copy aside.
 * The mutex is a leaf: nothing else is taken, and no page is read or written, under it.
 * space.c has the live table; space_image.c has its image on disk. */
#ifndef TP_STORE_SPACE_H
#define TP_STORE_SPACE_H

#include "base/error.h"
#include "os/thread.h"
#include "store/blocks.h"
#include "store/root.h"

typedef enum {
    TP_PAGE_FREE = 0,
    TP_PAGE_NODE = 1,
    TP_PAGE_ROOT = 2, /* the node at the top of its tree */
    TP_PAGE_OVERFLOW = 3,
} tp_page_kind;

typedef struct {
    uint64_t checksum;
    tp_block block; /* 0 until first written */
    tp_tree_id owner;
    tp_page next; /* in a large value, or in the free list */
    uint16_t kind;
    uint16_t has_ghosts; /* so that a restart finds them without reading the pages */
} tp_page_entry;

#define TP_CHUNK_ENTRIES (TP_PAGE_SIZE / sizeof(tp_page_entry))

typedef struct {
    tp_page_entry entries[TP_CHUNK_ENTRIES];
    /* These let salvage find the table when nothing leads to it. Both are 0 in older files. */
    uint32_t ordinal; /* from 1 */
    uint32_t generation;
} tp_chunk_image;

#define TP_INDEX_ENTRIES (TP_PAGE_SIZE / sizeof(tp_block_ref) - 1)

typedef struct {
    tp_block_ref next;
    tp_block_ref chunks[TP_INDEX_ENTRIES];
} tp_index_image;

_Static_assert(sizeof(tp_chunk_image) == TP_PAGE_SIZE, "a chunk of the table fills a block");

typedef struct {
    tp_chunk_image *live;
    tp_chunk_image *frozen; /* S3 */
    tp_block_ref saved;
    uint64_t owners; /* bit n is set if a tree whose id is n modulo 64 may have a page here */
    bool changed;    /* the next checkpoint must save it */
    bool staged;     /* this checkpoint must */
} tp_chunk;

typedef struct {
    tp_file file;
    tp_halt *halt;
    _Atomic uint64_t epoch;

    alignas(TP_CACHE_LINE) tp_mutex mutex; /* guards the rest */
    tp_buffer chunks;                      /* of tp_chunk */
    tp_blocks blocks;
    tp_page first_free;
    tp_counter used_pages;
    tp_counter reads;
    tp_counter writes;

    bool staging;
    size_t staged_chunk_count;
    size_t saved_chunk_count; /* those below it no longer need S3 */
    tp_saved_error spoiled;   /* why the staged checkpoint cannot be completed, if it cannot */

    /* Only the one thread that checkpoints uses these. */
    tp_root root;
    tp_root staged_root;
    tp_buffer index_blocks; /* of tp_block */
} tp_space;

static inline tp_chunk *tp_space_chunk(const tp_space *space, size_t index)
{
    return &TP_ITEMS(&space->chunks, tp_chunk)[index];
}

static inline uint64_t tp_owner_bit(tp_tree_id owner)
{
    return (uint64_t)1 << (owner % 64);
}

static inline size_t tp_space_chunk_count(const tp_space *space)
{
    return TP_ITEM_COUNT(&space->chunks, tp_chunk);
}

/* ---- The live table ---- */

tp_status tp_space_allocate(tp_space *space, tp_tree_id owner, tp_page_kind kind, tp_page next,
                            tp_page *page);

/* Returns the page that followed it in a large value, or 0. */
tp_page tp_space_release(tp_space *space, tp_page page);

/* Above every page number in use. */
size_t tp_space_page_limit(tp_space *space);

/* A page that does not exist reads as free. */
tp_page_entry tp_space_entry(tp_space *space, tp_page page);

/* Moves `page` on to the next one in use, by `owner` unless that is NULL, and gives its entry.
 * Start at 0. False follows the last. */
bool tp_space_next_used(tp_space *space, const tp_tree_id *owner, tp_page *page,
                        tp_page_entry *entry);

/* Reads the image that `entry` describes, and verifies it. */
tp_status tp_space_read(tp_space *space, tp_page page, const tp_page_entry *entry, void *data);

typedef struct {
    tp_page page;
    bool has_ghosts;
    uint64_t epoch; /* of its last change */
} tp_page_change;

#define TP_MOST_PAGES_A_WRITE 16

/* Writes all of the pages or none. Their images follow each other. The caller keeps others from
 * writing or releasing them. */
tp_status tp_space_write(tp_space *space, const tp_page_change *changes, size_t count,
                         const void *images);

/* Dooms the staged checkpoint, if there is one, with this thread's error. */
void tp_space_spoil(tp_space *space, tp_status status);

/* Each says what is wrong with a page, and where it lies, and returns TP_CORRUPT. */
tp_status tp_page_damage(const tp_file *file, tp_page page, tp_block block, const char *what);
tp_status tp_space_damage(tp_space *space, tp_page page, const char *what);

/* Appends a chunk of free pages, without linking them. Needs the mutex, or no rival. */
tp_status tp_space_add_chunk(tp_space *space);

/* Puts a chunk's free pages in the free list, lowest first. The same condition. */
void tp_space_link_free(tp_space *space, size_t chunk);

/* ---- The image on disk ---- */

/* Makes the data file of a new database. It appears whole or not at all. */
tp_status tp_space_create(const tp_file *directory);

/* `space` starts zeroed, and needs tp_space_close even after a failure. */
tp_status tp_space_open(tp_space *space, const tp_file *directory, tp_halt *halt);
void tp_space_close(tp_space *space);

/* A checkpoint is: freeze, while no page changes; write the pages of earlier epochs; save; switch.
 * After a failure anywhere, abandon it. A failed sync halts the database. */
void tp_space_freeze(tp_space *space);
tp_status tp_space_save(tp_space *space);
tp_status tp_space_switch(tp_space *space, const tp_restart_point *restart);
void tp_space_abandon(tp_space *space);

/* Gives the free end of the file back: always if `fully`, else if it is most of the file. */
void tp_space_shrink(tp_space *space, bool fully);

/* Verifies the root record and the saved table. No checkpoint may be running. */
void tp_space_verify(tp_space *space, tp_inspector *inspector);

#define TP_DATA_FILE "data"
#define TP_NEW_DATA_FILE "data.new"

#endif
