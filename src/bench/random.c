#include "bench/random.h"

#include <math.h>

#define SCATTER_ROUNDS 3
#define AREA_EXPONENT (1 - BENCH_ZIPF_EXPONENT)

/* Each step is one-to-one on numbers of `bits` bits. Repeating the whole until the result is in
 * range keeps it one-to-one on the range, and takes fewer than two tries on average. */
uint64_t bench_scatter(uint64_t index, uint64_t count)
{
    TP_ASSERT(index < count);
    unsigned bits = 64 - (unsigned)__builtin_clzll((count - 1) | 1);
    uint64_t mask = UINT64_MAX >> (64 - bits);
    do {
        for (unsigned round = 0; round < SCATTER_ROUNDS; round++) {
            index = (index * 0x9E3779B97F4A7C15U + 0x2545F4914F6CDD1DU) & mask;
            index ^= index >> (bits / 2 + 1);
        }
    } while (index >= count);
    return index;
}

/* Zipf's law is sampled exactly, by Hoermann and Derflinger's rejection-inversion. A point is drawn
 * under the curve x^-exponent and rounded to a whole number k. The strip that rounds to k is a
 * little larger than k's weight, because the curve is convex, so its left edge is rejected. */

static double weight(double k)
{
    return pow(k, -BENCH_ZIPF_EXPONENT);
}

static double area_up_to(double x)
{
    return pow(x, AREA_EXPONENT) / AREA_EXPONENT;
}

static double x_at_area(double area)
{
    return pow(area * AREA_EXPONENT, 1 / AREA_EXPONENT);
}

static double least_accepted_area(double k)
{
    return area_up_to(k + 0.5) - weight(k);
}

bench_zipf bench_zipf_of(uint64_t count)
{
    return (bench_zipf){
        .count = count,
        .area_from = least_accepted_area(1),
        .area_to = area_up_to((double)count + 0.5),
        /* No strip loses more than the second, so most points need no exact test. */
        .safe_distance = 2 - x_at_area(least_accepted_area(2)),
    };
}

uint64_t bench_zipf_next(const bench_zipf *zipf, uint64_t *state)
{
    for (;;) {
        double fraction = (double)(tp_random_next(state) >> 11) * 0x1p-53;
        double area = zipf->area_from + fraction * (zipf->area_to - zipf->area_from);
        double x = x_at_area(area);
        uint64_t k = tp_min(tp_max((uint64_t)lround(x), 1), zipf->count);
        if ((double)k - x <= zipf->safe_distance || area >= least_accepted_area((double)k))
            return k - 1;
    }
}
