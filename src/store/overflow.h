/* overflow.h: values too large for a leaf, as chains of pages linked through the page table.
 *
 * A chain never changes, so it goes straight to and from the file. That keeps one large value from
 * emptying the buffer pool, and lets a chain be freed without reading it. */
#ifndef TP_STORE_OVERFLOW_H
#define TP_STORE_OVERFLOW_H

#include "store/space.h"

/* What the leaf holds instead of the value. */
typedef struct {
    tp_page first; /* 0 is none */
    uint32_t size;
} tp_overflow_ref;

/* A cell's value of the wrong size gives a reference that tp_overflow_read refuses. */
tp_overflow_ref tp_overflow_ref_of(tp_bytes cell_value);

tp_status tp_overflow_write(tp_space *space, tp_tree_id owner, tp_bytes value,
                            tp_overflow_ref *ref);

/* If the chain may be freed meanwhile, the result means nothing until the leaf proves unchanged. */
tp_status tp_overflow_read(tp_space *space, tp_overflow_ref ref, tp_buffer *value);

void tp_overflow_free(tp_space *space, tp_overflow_ref ref);

static inline size_t tp_overflow_page_count(tp_overflow_ref ref)
{
    return tp_round_up(ref.size, TP_PAGE_SIZE) / TP_PAGE_SIZE;
}

#endif
