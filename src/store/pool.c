#include "store/pool.h"

#include "store/writeback.h"

#define DIRECTORY_SIZE (TP_DIRECTORY_FAN * sizeof(tp_directory_part *))

tp_status tp_pool_open(tp_pool *pool, tp_space *space, size_t bytes)
{
    pool->space = space;
    pool->frame_count = bytes / TP_PAGE_SIZE;
    pool->frames = tp_os_reserve_memory(tp_pool_all_frames(pool) * sizeof *pool->frames);
    pool->directory = tp_os_reserve_memory(DIRECTORY_SIZE);
    if (pool->frames == NULL || pool->directory == NULL)
        return TP_FAIL(TP_NO_MEMORY, "out of memory: cannot reserve a cache of %zu bytes", bytes);
    return TP_OK;
}

void tp_pool_close(tp_pool *pool)
{
    if (pool->directory != NULL) {
        size_t page_limit = tp_space_page_limit(pool->space);
        for (size_t i = 0; i * TP_DIRECTORY_FAN < page_limit; i++)
            tp_os_release_memory(pool->directory[i], sizeof(tp_directory_part));
    }
    tp_writeback_close(pool);
    tp_os_release_memory((void *)pool->directory, DIRECTORY_SIZE);
    tp_os_release_memory(pool->frames, tp_pool_all_frames(pool) * sizeof *pool->frames);
}

tp_directory_part *tp_pool_directory_part(tp_pool *pool, tp_page page)
{
    tp_directory_part *_Atomic *place = &pool->directory[page / TP_DIRECTORY_FAN];
    tp_directory_part *part = atomic_load(place);
    if (part != NULL)
        return part;
    tp_directory_part *fresh = tp_os_reserve_memory(sizeof *fresh);
    if (fresh == NULL || atomic_compare_exchange_strong(place, &part, fresh))
        return fresh;
    tp_os_release_memory(fresh, sizeof *fresh);
    return part;
}

/* The page's part of the directory must exist. */
static _Atomic uint32_t *directory_entry(tp_pool *pool, tp_page page)
{
    tp_directory_part *part = atomic_load(&pool->directory[page / TP_DIRECTORY_FAN]);
    return &part->frames[page % TP_DIRECTORY_FAN];
}

static tp_view view_of(tp_frame *frame)
{
    return (tp_view){frame, &frame->node, 0};
}

/* Enters a held, changing frame in the directory, unless the page already has one. */
static bool attach(tp_pool *pool, tp_frame *frame, tp_page page)
{
    uint32_t none = 0;
    if (!atomic_compare_exchange_strong(directory_entry(pool, page), &none,
                                        (uint32_t)(frame - pool->frames) + 1))
        return false;
    atomic_store(&frame->page, page);
    atomic_store(&frame->referenced, true);
    return true;
}

/* Empties a held frame, and leaves it changing. */
static void detach(tp_pool *pool, tp_frame *frame)
{
    tp_latch_begin_change(&frame->latch);
    tp_page page = atomic_exchange(&frame->page, 0);
    if (page != 0)
        atomic_store(directory_entry(pool, page), 0);
    atomic_store(&frame->dirty_epoch, 0);
}

static void make_spare(tp_pool *pool, tp_frame *frame)
{
    detach(pool, frame);
    if (frame >= &pool->frames[pool->frame_count]) {
        tp_latch_release(&frame->latch);
        return;
    }
    tp_latch_end_change(&frame->latch);
    tp_mutex_lock(&pool->mutex);
    frame->next_spare = pool->spare;
    pool->spare = frame;
    tp_mutex_unlock(&pool->mutex);
}

static tp_frame *take_spare(tp_pool *pool)
{
    tp_mutex_lock(&pool->mutex);
    tp_frame *frame = pool->spare;
    size_t touched = atomic_load(&pool->touched_count);
    if (frame != NULL) {
        pool->spare = frame->next_spare;
    } else if (touched < pool->frame_count) {
        frame = &pool->frames[touched];
        atomic_store(&frame->latch, TP_LATCH_HELD);
        atomic_store(&pool->touched_count, touched + 1);
    }
    tp_mutex_unlock(&pool->mutex);
    return frame;
}

static tp_frame *turn_clock(tp_pool *pool, size_t frame_count)
{
    size_t hand = atomic_fetch_add_explicit(&pool->clock_hand, 1, memory_order_relaxed);
    return &pool->frames[hand % frame_count];
}

static bool try_hold(tp_frame *frame, tp_spared spared)
{
    return frame != spared.first && frame != spared.second && tp_latch_try_hold_any(&frame->latch);
}

/* Goes once round the clock, to hold a frame that nobody has used since its last turn. */
static tp_frame *hold_unused(tp_pool *pool, tp_spared spared)
{
    for (size_t step = 0; step < pool->frame_count; step++) {
        tp_frame *frame = turn_clock(pool, pool->frame_count);
        if (atomic_load_explicit(&frame->referenced, memory_order_relaxed))
            atomic_store_explicit(&frame->referenced, false, memory_order_relaxed);
        else if (try_hold(frame, spared))
            return frame;
    }
    return NULL;
}

/* P4. Holds a frame that needs no write, if there is one. */
static tp_frame *hold_clean(tp_pool *pool, tp_spared spared)
{
    for (size_t step = 0; step < 2 * tp_pool_all_frames(pool); step++) {
        tp_frame *frame = turn_clock(pool, tp_pool_all_frames(pool));
        if (atomic_load(&frame->dirty_epoch) != 0 || !try_hold(frame, spared))
            continue;
        if (atomic_load(&frame->dirty_epoch) == 0)
            return frame;
        tp_latch_release(&frame->latch);
    }
    return NULL;
}

/* Returns an empty frame, held and changing. By P3, waiting for one ends. */
static tp_status take_frame(tp_pool *pool, tp_spared spared, tp_frame **taken)
{
    tp_frame *frame;
    for (unsigned rounds = 0;; tp_back_off(&rounds)) {
        frame = take_spare(pool);
        if (frame == NULL)
            frame = hold_unused(pool, spared);
        if (frame != NULL)
            break;
    }
    tp_status rc = tp_writeback_frame(pool, frame, TP_WRITE_WITH_UNUSED);
    if (rc != TP_OK) {
        atomic_store(&pool->cannot_write, true);
        tp_latch_release(&frame->latch);
        frame = hold_clean(pool, spared);
        if (frame == NULL)
            return rc;
    }
    detach(pool, frame);
    *taken = frame;
    return TP_OK;
}

static bool has_clean_frames_to_spare(const tp_pool *pool)
{
    size_t clean = 0;
    for (size_t i = tp_pool_all_frames(pool); i > 0 && clean <= TP_RESERVE_FRAMES / 2; i--)
        clean += atomic_load(&pool->frames[i - 1].dirty_epoch) == 0;
    return clean > TP_RESERVE_FRAMES / 2;
}

tp_status tp_pool_retry_writing(tp_pool *pool, bool is_urgent)
{
    if (is_urgent && has_clean_frames_to_spare(pool))
        return TP_OK;
    /* From the end, so that the reserve is made clean again too. */
    bool has_written = false;
    for (size_t i = tp_pool_all_frames(pool); i > 0 && (!has_written || i > pool->frame_count);
         i--) {
        tp_frame *frame = &pool->frames[i - 1];
        if (atomic_load(&frame->dirty_epoch) == 0 || !tp_latch_try_hold_any(&frame->latch))
            continue;
        tp_status rc = tp_writeback_frame(pool, frame, TP_WRITE_ALONE);
        tp_latch_release(&frame->latch);
        if (rc != TP_OK)
            return rc;
        has_written = true;
    }
    atomic_store(&pool->cannot_write, false);
    return TP_OK;
}

static tp_status read_node(tp_pool *pool, tp_page page, tp_node *node)
{
    tp_page_entry entry = tp_space_entry(pool->space, page);
    if (entry.kind == TP_PAGE_OVERFLOW)
        return tp_space_damage(pool->space, page, "is part of a value, but is used as a node");
    tp_status rc = tp_space_read(pool->space, page, &entry, node);
    const char *flaw = rc == TP_OK ? tp_node_layout_flaw(node) : NULL;
    return flaw != NULL ? tp_space_damage(pool->space, page, flaw) : rc;
}

tp_status tp_pool_load(tp_pool *pool, tp_page page, tp_spared spared)
{
    if (tp_space_entry(pool->space, page).kind == TP_PAGE_FREE)
        return tp_space_damage(pool->space, page, "is referred to but does not exist");
    if (tp_pool_directory_part(pool, page) == NULL)
        return TP_NO_MEMORY;
    tp_frame *frame;
    tp_status rc = take_frame(pool, spared, &frame);
    if (rc != TP_OK)
        return rc;
    /* Once attached, nobody else can write the page, so its entry is up to date. */
    bool attached = attach(pool, frame, page);
    if (attached)
        rc = read_node(pool, page, &frame->node);
    if (attached && rc == TP_OK)
        tp_latch_release(&frame->latch);
    else
        make_spare(pool, frame);
    return rc;
}

tp_status tp_pool_copy(tp_pool *pool, tp_page page, tp_node *copy)
{
    tp_view view;
    do {
        tp_status rc = tp_pool_view(pool, page, (tp_spared){0}, &view);
        if (rc != TP_OK)
            return rc;
        TP_RACY_READS_BEGIN();
        memcpy(copy, view.node, sizeof *copy);
        TP_RACY_READS_END();
    } while (!tp_view_unchanged(&view));
    return TP_OK;
}

/* Holds the page's frame, or returns NULL if it has none. */
static tp_frame *hold_if_resident(tp_pool *pool, tp_page page)
{
    for (unsigned rounds = 0;; tp_back_off(&rounds)) {
        uint32_t number = tp_pool_frame_number(pool, page);
        if (number == 0)
            return NULL;
        tp_frame *frame = &pool->frames[number - 1];
        if (!tp_latch_try_hold_any(&frame->latch))
            continue;
        if (atomic_load(&frame->page) == page)
            return frame;
        tp_latch_release(&frame->latch);
    }
}

tp_status tp_pool_create(tp_pool *pool, tp_tree_id owner, tp_page_kind kind, tp_spared spared,
                         tp_view *view)
{
    tp_frame *frame;
    tp_status rc = take_frame(pool, spared, &frame);
    if (rc != TP_OK)
        return rc;
    tp_page page;
    rc = tp_space_allocate(pool->space, owner, kind, 0, &page);
    if (rc == TP_OK && tp_pool_directory_part(pool, page) == NULL) {
        tp_space_release(pool->space, page);
        rc = TP_NO_MEMORY;
    }
    if (rc != TP_OK) {
        make_spare(pool, frame);
        return rc;
    }
    /* A reader with an outdated page number may have a frame for the page's former life, or be
     * trying to load it. Whoever holds that frame is not waiting for anything. */
    while (!attach(pool, frame, page)) {
        tp_frame *outdated = hold_if_resident(pool, page);
        if (outdated != NULL)
            make_spare(pool, outdated);
    }
    *view = view_of(frame);
    tp_node_init(view->node, owner, 0);
    atomic_store(&frame->dirty_epoch, atomic_load(&pool->space->epoch));
    return TP_OK;
}

void tp_pool_mark_dirty(tp_pool *pool, const tp_view *view)
{
    tp_status rc = tp_frame_is_frozen(pool, view->frame)
                       ? tp_writeback_frame(pool, view->frame, TP_WRITE_WITH_FROZEN)
                       : TP_OK;
    if (rc != TP_OK)
        tp_space_spoil(pool->space, rc);
    atomic_store(&view->frame->dirty_epoch, atomic_load(&pool->space->epoch));
}

void tp_pool_destroy(tp_pool *pool, const tp_view *view)
{
    tp_pool_begin_change(pool, view);
    tp_space_release(pool->space, tp_view_page(view));
    make_spare(pool, view->frame);
}

void tp_pool_forget(tp_pool *pool, tp_page page)
{
    tp_frame *frame = hold_if_resident(pool, page);
    if (frame == NULL) {
        tp_space_release(pool->space, page);
        return;
    }
    tp_view view = view_of(frame);
    tp_pool_destroy(pool, &view);
}
