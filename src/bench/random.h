/* random.h: the ways that workloads choose rows. None of them uses a table, which would compete
 * with the engine for the processor's caches. */
#ifndef TP_BENCH_RANDOM_H
#define TP_BENCH_RANDOM_H

#include "base/base.h"

#define BENCH_ZIPF_EXPONENT 0.99

/* Uniform in [0, count). */
static inline uint64_t bench_random_below(uint64_t *state, uint64_t count)
{
    __extension__ typedef unsigned __int128 wide;
    return (uint64_t)(((wide)tp_random_next(state) * count) >> 64);
}

/* A fixed permutation of [0, count) that looks random. */
uint64_t bench_scatter(uint64_t index, uint64_t count);

typedef struct {
    uint64_t count;
    double area_from;
    double area_to;
    double safe_distance;
} bench_zipf;

bench_zipf bench_zipf_of(uint64_t count);

/* A rank in [0, count), with a chance in proportion to 1 / (rank + 1)^BENCH_ZIPF_EXPONENT. */
uint64_t bench_zipf_next(const bench_zipf *zipf, uint64_t *state);

#endif
