/* latch.h: the optimistic latch on a page in memory.
 *
 * A reader writes nothing: it notes the version, reads, and checks that the version is the same.
 * Until that check, whatever it read may be garbage, so it must bound every offset before use.
 * A writer first holds the latch, which keeps out other holders but not readers, and marks it as
 * changing only while bytes move. So I/O under a latch, such as a checkpoint's, stops no reader. */
#ifndef TP_STORE_LATCH_H
#define TP_STORE_LATCH_H

#include "os/thread.h"

#if defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define TP_THREAD_SANITIZER
#endif
#endif

#if defined(TP_THREAD_SANITIZER) || defined(__SANITIZE_THREAD__)
/* ThreadSanitizer knows neither reads that are checked afterwards nor fences. Only the reads of
 * page bytes are hidden from it; all writes and all other state stay checked. */
void AnnotateIgnoreReadsBegin(const char *file, int line);
void AnnotateIgnoreReadsEnd(const char *file, int line);
#define TP_RACY_READS_BEGIN() AnnotateIgnoreReadsBegin(__FILE__, __LINE__)
#define TP_RACY_READS_END() AnnotateIgnoreReadsEnd(__FILE__, __LINE__)
#define TP_LATCH_FENCE(order) atomic_signal_fence(order)
#else
#define TP_RACY_READS_BEGIN() ((void)0)
#define TP_RACY_READS_END() ((void)0)
#define TP_LATCH_FENCE(order) atomic_thread_fence(order)
#endif

typedef _Atomic uint64_t tp_latch;

#define TP_LATCH_HELD ((uint64_t)1)
#define TP_LATCH_CHANGING ((uint64_t)2)
#define TP_LATCH_STEP ((uint64_t)4)

/* Waits out a change, and returns the version. */
static inline uint64_t tp_latch_observe(tp_latch *latch)
{
    uint64_t word = atomic_load_explicit(latch, memory_order_acquire);
    for (unsigned rounds = 0; TP_UNLIKELY((word & TP_LATCH_CHANGING) != 0);) {
        tp_back_off(&rounds);
        word = atomic_load_explicit(latch, memory_order_acquire);
    }
    return word & ~TP_LATCH_HELD;
}

static inline bool tp_latch_unchanged(tp_latch *latch, uint64_t version)
{
    TP_LATCH_FENCE(memory_order_acquire);
    return (atomic_load_explicit(latch, memory_order_relaxed) & ~TP_LATCH_HELD) == version;
}

/* Succeeds only if nobody holds it and it is still at `version`. Never waits. */
static inline bool tp_latch_try_hold(tp_latch *latch, uint64_t version)
{
    return atomic_compare_exchange_strong_explicit(latch, &version, version | TP_LATCH_HELD,
                                                   memory_order_acquire, memory_order_relaxed);
}

/* The same, at whatever version it has. */
static inline bool tp_latch_try_hold_any(tp_latch *latch)
{
    uint64_t word = atomic_load_explicit(latch, memory_order_relaxed);
    return (word & TP_LATCH_HELD) == 0 && tp_latch_try_hold(latch, word);
}

static inline void tp_latch_begin_change(tp_latch *latch)
{
    uint64_t word = atomic_load_explicit(latch, memory_order_relaxed);
    atomic_store_explicit(latch, word | TP_LATCH_CHANGING, memory_order_relaxed);
    TP_LATCH_FENCE(memory_order_release);
}

/* Lets readers in again, at a new version, and keeps holding. */
static inline void tp_latch_end_change(tp_latch *latch)
{
    uint64_t word = atomic_load_explicit(latch, memory_order_relaxed);
    atomic_store_explicit(latch, (word & ~TP_LATCH_CHANGING) + TP_LATCH_STEP, memory_order_release);
}

/* Ends a change, if one has begun. */
static inline void tp_latch_release(tp_latch *latch)
{
    uint64_t word = atomic_load_explicit(latch, memory_order_relaxed);
    if ((word & TP_LATCH_CHANGING) != 0)
        word += TP_LATCH_STEP;
    atomic_store_explicit(latch, word & ~(TP_LATCH_HELD | TP_LATCH_CHANGING), memory_order_release);
}

#endif
