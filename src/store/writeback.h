/* writeback.h: writing the pool's dirty pages.
 *
 * The kernel takes a page in a large write for a third of what it costs alone, so a page that must
 * be written takes along the neighbouring frames that soon would be. Those are only tried for,
 * which keeps P3, and are let go again before the call returns. */
#ifndef TP_STORE_WRITEBACK_H
#define TP_STORE_WRITEBACK_H

#include "store/pool.h"

static inline bool tp_frame_is_frozen(const tp_pool *pool, const tp_frame *frame)
{
    uint64_t epoch = atomic_load(&frame->dirty_epoch);
    return epoch != 0 && epoch < atomic_load(&pool->space->epoch);
}

typedef enum {
    TP_WRITE_ALONE,
    TP_WRITE_WITH_FROZEN, /* which the checkpoint needs */
    TP_WRITE_WITH_UNUSED, /* which the clock comes to next */
} tp_write_company;

/* Makes a held frame clean, if it is not. After a failure, every page is as dirty as it was. */
tp_status tp_writeback_frame(tp_pool *pool, tp_frame *frame, tp_write_company company);

/* Writes every page that is dirty from an earlier epoch. */
tp_status tp_writeback_frozen(tp_pool *pool);

void tp_writeback_close(tp_pool *pool);

#endif
