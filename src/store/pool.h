/* pool.h: the buffer pool, a fixed number of frames that hold tree nodes. Invariants:
 *   P1. A page is in at most one frame, and the directory says which. A frame changes its page
 *       only under its latch, so there are no pins: a reader whose frame is taken away fails its
 *       version check and starts again.
 *   P2. A page that is dirty from an earlier epoch is written before it is changed or freed, so
 *       that the checkpoint gets the image that it froze.
 *   P3. A thread that holds a latch waits neither for a frame nor for another latch, with one
 *       exception that cannot close a cycle (see tp_pool_create). So no size of pool can deadlock.
 *   P4. While pages cannot be written, as on a full disk, new changes are refused and a few reserve
 *       frames come into use. Rollbacks may dirty half of them; the rest keep reads going.
 * Order: frame latch, then the space's mutex or the pool's. */
#ifndef TP_STORE_POOL_H
#define TP_STORE_POOL_H

#include "base/prefetch.h"
#include "store/latch.h"
#include "store/node.h"
#include "store/space.h"

/* The latch lies beside its page, so a visit finds both with one address translation. The odd size
 * also spreads the nodes' headers over the cache's sets, which they would otherwise all share. */
typedef struct tp_frame {
    tp_latch latch;
    _Atomic uint64_t dirty_epoch; /* when it was last changed; 0 if the disk has this image */
    _Atomic tp_page page;
    atomic_bool referenced;
    struct tp_frame *next_spare;
    alignas(TP_CACHE_LINE) tp_node node;
} tp_frame;

#define TP_DIRECTORY_FAN ((size_t)1 << 16)

/* What memory knows about a run of pages. */
typedef struct {
    _Atomic uint32_t frames[TP_DIRECTORY_FAN]; /* the frame's index plus 1, or 0 */
    _Atomic uint64_t ghost_bits[TP_DIRECTORY_FAN / 64];
} tp_directory_part;

typedef struct {
    tp_space *space;
    tp_frame *frames;
    size_t frame_count; /* the reserve follows these */
    atomic_bool cannot_write;
    tp_directory_part *_Atomic *directory; /* parts are added but never moved */

    alignas(TP_CACHE_LINE) tp_mutex mutex; /* guards `spare` and the growth of `touched_count` */
    tp_frame *spare;                       /* empty, and held so that the clock passes them */
    atomic_size_t touched_count;           /* later frames have never been used */
    atomic_size_t clock_hand;
    uint8_t *_Atomic idle_images[4]; /* buffers that writeback.c uses again, or NULL */
} tp_pool;

#define TP_RESERVE_FRAMES 32

static inline size_t tp_pool_all_frames(const tp_pool *pool)
{
    return pool->frame_count + TP_RESERVE_FRAMES;
}

/* A node as a reader noted it, or as a writer holds it. */
typedef struct {
    tp_frame *frame;
    tp_node *node;
    uint64_t version;
} tp_view;

static inline bool tp_view_unchanged(const tp_view *view)
{
    return tp_latch_unchanged(&view->frame->latch, view->version);
}

static inline bool tp_view_try_hold(const tp_view *view)
{
    return tp_latch_try_hold(&view->frame->latch, view->version);
}

static inline void tp_view_release(const tp_view *view)
{
    tp_latch_release(&view->frame->latch);
}

/* The view must be held. */
static inline tp_page tp_view_page(const tp_view *view)
{
    return atomic_load_explicit(&view->frame->page, memory_order_relaxed);
}

/* `pool` starts zeroed, and needs tp_pool_close even after a failure. */
tp_status tp_pool_open(tp_pool *pool, tp_space *space, size_t bytes);
void tp_pool_close(tp_pool *pool);

/* The part of the directory that covers a page, made if need be. NULL means no memory. */
tp_directory_part *tp_pool_directory_part(tp_pool *pool, tp_page page);

/* Frames whose loss would undo the caller's progress, so that its own need for a frame must not
 * take them. Either may be NULL. */
typedef struct {
    const tp_frame *first;
    const tp_frame *second;
} tp_spared;

/* Reads a page in, unless another thread does. */
tp_status tp_pool_load(tp_pool *pool, tp_page page, tp_spared spared);

/* The index of a page's frame plus 1, or 0 if it has none. */
static inline uint32_t tp_pool_frame_number(const tp_pool *pool, tp_page page)
{
    tp_directory_part *part =
        atomic_load_explicit(&pool->directory[page / TP_DIRECTORY_FAN], memory_order_acquire);
    if (part == NULL)
        return 0;
    return atomic_load_explicit(&part->frames[page % TP_DIRECTORY_FAN], memory_order_acquire);
}

/* Starts on the cache misses of a visit to a frame, so that they overlap: its latch, the header and
 * slots of a leaf of typical rows, and its far end, which is on another page of memory. */
static inline void tp_pool_prefetch(const tp_pool *pool, uint32_t frame_number)
{
    const size_t first_lines = 11;
    const char *frame = (const char *)&pool->frames[frame_number - 1];
    for (size_t line = 0; line < first_lines; line++)
        tp_prefetch(frame + line * TP_CACHE_LINE);
    tp_prefetch(frame + sizeof(tp_frame) - TP_CACHE_LINE);
}

/* Notes a frame's version. False if the frame no longer has the page. */
static inline bool tp_pool_view_frame(tp_pool *pool, uint32_t frame_number, tp_page page,
                                      tp_view *view)
{
    tp_frame *frame = &pool->frames[frame_number - 1];
    *view = (tp_view){frame, &frame->node, tp_latch_observe(&frame->latch)};
    if (TP_UNLIKELY(atomic_load_explicit(&frame->page, memory_order_relaxed) != page))
        return false;
    if (!atomic_load_explicit(&frame->referenced, memory_order_relaxed))
        atomic_store_explicit(&frame->referenced, true, memory_order_relaxed);
    return true;
}

/* Notes a page's frame and version, reading it in if need be. The caller holds no latch. If it got
 * the number from a node that has since changed, the page may be gone, and an error is void. */
static inline tp_status tp_pool_view(tp_pool *pool, tp_page page, tp_spared spared, tp_view *view)
{
    for (;;) {
        uint32_t number = tp_pool_frame_number(pool, page);
        if (TP_UNLIKELY(number == 0)) {
            tp_status rc = tp_pool_load(pool, page, spared);
            if (rc != TP_OK)
                return rc;
            continue;
        }
        tp_pool_prefetch(pool, number);
        if (TP_LIKELY(tp_pool_view_frame(pool, number, page, view)))
            return TP_OK;
    }
}

tp_status tp_pool_retry_writing(tp_pool *pool, bool is_urgent);

/* P4. Call it before each change, with no latch held. An undo or a redo `is_urgent`. */
static inline tp_status tp_pool_admit_change(tp_pool *pool, bool is_urgent)
{
    if (TP_LIKELY(!atomic_load(&pool->cannot_write)))
        return TP_OK;
    return tp_pool_retry_writing(pool, is_urgent);
}

/* Copies a page, as it is at one instant. */
tp_status tp_pool_copy(tp_pool *pool, tp_page page, tp_node *copy);

/* Makes a new page and returns it held, dirty and empty. The caller holds no latch. */
tp_status tp_pool_create(tp_pool *pool, tp_tree_id owner, tp_page_kind kind, tp_spared spared,
                         tp_view *view);

void tp_pool_mark_dirty(tp_pool *pool, const tp_view *view);

/* Does the write of P2 for a held view, while readers can still pass. It cannot fail: if the write
 * does, that is the checkpoint's failure. A change of several nodes prepares all before it begins.
 */
static inline void tp_pool_prepare_change(tp_pool *pool, const tp_view *view)
{
    if (atomic_load_explicit(&view->frame->dirty_epoch, memory_order_relaxed) !=
        atomic_load_explicit(&pool->space->epoch, memory_order_relaxed))
        tp_pool_mark_dirty(pool, view);
}

/* Call it on a held view before the first changed byte. */
static inline void tp_pool_begin_change(tp_pool *pool, const tp_view *view)
{
    tp_pool_prepare_change(pool, view);
    tp_latch_begin_change(&view->frame->latch);
}

/* Frees a held page, and gives up its frame. */
void tp_pool_destroy(tp_pool *pool, const tp_view *view);

/* Frees a page that no tree in use refers to, without reading it. */
void tp_pool_forget(tp_pool *pool, tp_page page);

#endif
