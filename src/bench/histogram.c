#include "bench/histogram.h"

#include "base/text.h"

static size_t bucket_of(uint64_t value)
{
    unsigned top_bit = 63 - (unsigned)__builtin_clzll(value | BENCH_HISTOGRAM_STEPS);
    size_t shift = top_bit - BENCH_HISTOGRAM_BITS;
    return shift * BENCH_HISTOGRAM_STEPS + (value >> shift);
}

static uint64_t greatest_in(size_t bucket)
{
    size_t shift = tp_max(bucket / BENCH_HISTOGRAM_STEPS, 1) - 1;
    return ((bucket - shift * BENCH_HISTOGRAM_STEPS + 1) << shift) - 1;
}

void bench_histogram_add(bench_histogram *histogram, uint64_t value)
{
    histogram->count++;
    histogram->worst = tp_max(histogram->worst, value);
    histogram->buckets[bucket_of(value)]++;
}

void bench_histogram_merge(bench_histogram *into, const bench_histogram *from)
{
    into->count += from->count;
    into->worst = tp_max(into->worst, from->worst);
    for (size_t i = 0; i < TP_COUNT_OF(into->buckets); i++)
        into->buckets[i] += from->buckets[i];
}

uint64_t bench_histogram_percentile(const bench_histogram *histogram, unsigned percent)
{
    TP_ASSERT(percent <= 100);
    uint64_t wanted = (histogram->count * percent + 99) / 100;
    size_t bucket = 0;
    for (uint64_t seen = histogram->buckets[0]; seen < wanted; seen += histogram->buckets[bucket])
        bucket++;
    return tp_min(greatest_in(bucket), histogram->worst);
}

bench_duration bench_format_ns(double ns)
{
    static const char *const units[] = {"us", "ms", "s"};
    double amount = ns / 1000;
    size_t unit = 0;
    for (; amount >= 999.5 && unit + 1 < TP_COUNT_OF(units); unit++)
        amount /= 1000;
    int decimals = (amount < 99.95) + (amount < 9.995);
    bench_duration duration = {""};
    tp_text_append(duration.text, sizeof duration.text, "%.*f %s", decimals, amount, units[unit]);
    return duration;
}
