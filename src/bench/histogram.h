/* histogram.h: latencies in fixed memory, to within one part in 64. */
#ifndef TP_BENCH_HISTOGRAM_H
#define TP_BENCH_HISTOGRAM_H

#include "base/base.h"

/* Each power of two is cut into this many equal buckets. */
#define BENCH_HISTOGRAM_BITS 6U
#define BENCH_HISTOGRAM_STEPS (1U << BENCH_HISTOGRAM_BITS)

/* All zeros is an empty histogram. */
typedef struct {
    uint64_t count;
    uint64_t worst;
    uint64_t buckets[(64 - BENCH_HISTOGRAM_BITS + 1) * BENCH_HISTOGRAM_STEPS];
} bench_histogram;

void bench_histogram_add(bench_histogram *histogram, uint64_t value);
void bench_histogram_merge(bench_histogram *into, const bench_histogram *from);

/* A value that `percent` of those added do not exceed, rounded up. 0 if none was added. */
uint64_t bench_histogram_percentile(const bench_histogram *histogram, unsigned percent);

typedef struct {
    char text[24];
} bench_duration;

/* About three digits and a unit, such as "4.21 ms". Use it like tp_quote. */
bench_duration bench_format_ns(double ns);

#endif
