#include "store/writeback.h"

#define IMAGES_SIZE (TP_MOST_PAGES_A_WRITE * TP_PAGE_SIZE)

/* NULL, with no message, if there is no memory. */
static uint8_t *borrow_images(tp_pool *pool)
{
    for (size_t i = 0; i < TP_COUNT_OF(pool->idle_images); i++) {
        uint8_t *images = atomic_exchange(&pool->idle_images[i], NULL);
        if (images != NULL)
            return images;
    }
    return aligned_alloc(TP_CACHE_LINE, IMAGES_SIZE);
}

static void return_images(tp_pool *pool, uint8_t *images)
{
    for (size_t i = 0; i < TP_COUNT_OF(pool->idle_images) && images != NULL; i++)
        images = atomic_exchange(&pool->idle_images[i], images);
    free(images);
}

void tp_writeback_close(tp_pool *pool)
{
    for (size_t i = 0; i < TP_COUNT_OF(pool->idle_images); i++)
        free(pool->idle_images[i]);
}

static bool is_company(const tp_pool *pool, const tp_frame *frame, tp_write_company company)
{
    if (company == TP_WRITE_WITH_FROZEN)
        return tp_frame_is_frozen(pool, frame);
    return atomic_load(&frame->dirty_epoch) != 0 &&
           !atomic_load_explicit(&frame->referenced, memory_order_relaxed);
}

/* Lists `frame`, and the neighbours that it could hold, in the order of the pool. */
static size_t hold_company(tp_pool *pool, tp_frame *frame, tp_write_company company,
                           tp_frame *held[TP_MOST_PAGES_A_WRITE])
{
    size_t first = (size_t)(frame - pool->frames);
    if (company == TP_WRITE_WITH_FROZEN)
        first -= first % TP_MOST_PAGES_A_WRITE;
    size_t end = tp_min(first + TP_MOST_PAGES_A_WRITE, tp_pool_all_frames(pool));
    size_t count = 0;
    for (tp_frame *other = &pool->frames[first]; other < &pool->frames[end]; other++) {
        if (other != frame &&
            !(is_company(pool, other, company) && tp_latch_try_hold_any(&other->latch)))
            continue;
        if (other == frame || is_company(pool, other, company))
            held[count++] = other;
        else
            tp_latch_release(&other->latch);
    }
    return count;
}

static tp_status write_frames(tp_pool *pool, tp_frame *const *frames, size_t count,
                              const void *images)
{
    tp_page_change changes[TP_MOST_PAGES_A_WRITE] = {0};
    for (size_t i = 0; i < count; i++)
        changes[i] = (tp_page_change){atomic_load(&frames[i]->page), frames[i]->node.ghosts > 0,
                                      atomic_load(&frames[i]->dirty_epoch)};
    tp_status rc = tp_space_write(pool->space, changes, count, images);
    for (size_t i = 0; i < count && rc == TP_OK; i++)
        atomic_store(&frames[i]->dirty_epoch, 0);
    return rc;
}

static tp_status write_in_company(tp_pool *pool, tp_frame *frame, tp_write_company company)
{
    tp_frame *held[TP_MOST_PAGES_A_WRITE];
    size_t count = hold_company(pool, frame, company, held);
    uint8_t *images = count > 1 ? borrow_images(pool) : NULL;
    for (size_t i = 0; i < count && images != NULL; i++)
        memcpy(images + i * TP_PAGE_SIZE, &held[i]->node, TP_PAGE_SIZE);
    tp_status rc = images != NULL ? write_frames(pool, held, count, images) : TP_OK;
    /* Without the memory or the disk for all of them, there may still be enough for the one. */
    if (images == NULL || rc == TP_NO_SPACE || rc == TP_NO_MEMORY)
        rc = write_frames(pool, &frame, 1, &frame->node);
    for (size_t i = 0; i < count; i++) {
        if (held[i] != frame)
            tp_latch_release(&held[i]->latch);
    }
    return_images(pool, images);
    return rc;
}

tp_status tp_writeback_frame(tp_pool *pool, tp_frame *frame, tp_write_company company)
{
    if (atomic_load(&frame->dirty_epoch) == 0)
        return TP_OK;
    return company == TP_WRITE_ALONE || atomic_load(&pool->cannot_write)
               ? write_frames(pool, &frame, 1, &frame->node)
               : write_in_company(pool, frame, company);
}

tp_status tp_writeback_frozen(tp_pool *pool)
{
    tp_status rc = TP_OK;
    size_t touched = atomic_load(&pool->touched_count);
    size_t count = touched < pool->frame_count ? touched : tp_pool_all_frames(pool);
    for (size_t i = 0; i < count && rc == TP_OK; i++) {
        tp_frame *frame = &pool->frames[i];
        for (unsigned rounds = 0; rc == TP_OK && tp_frame_is_frozen(pool, frame);
             tp_back_off(&rounds)) {
            if (!tp_latch_try_hold_any(&frame->latch))
                continue;
            if (tp_frame_is_frozen(pool, frame))
                rc = tp_writeback_frame(pool, frame, TP_WRITE_WITH_FROZEN);
            tp_latch_release(&frame->latch);
        }
    }
    return rc;
}
