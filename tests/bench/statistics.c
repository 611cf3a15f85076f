/* statistics.c: the benchmark's random choices and its latency figures. */
#include <math.h>

#include "bench/histogram.h"
#include "bench/random.h"
#include "support/fixture.h"

#define DRAWS 400000

/* Five standard deviations, which chance exceeds less than once in a million. */
static void assert_likely(uint64_t hits, double chance)
{
    double expected = DRAWS * chance;
    double slack = 5 * sqrt(expected * (1 - chance)) + 1;
    assert_between(hits, (uint64_t)(expected - slack), (uint64_t)(expected + slack));
}

/* Bin i holds the ranks from 2^i to 2^(i+1) - 1, counting from 1. */
static size_t bin_of(uint64_t rank)
{
    return 63 - (size_t)__builtin_clzll(rank + 1);
}

static void zipf_follows_its_law(void **state)
{
    test_fixture *f = *state;
    static const uint64_t counts[] = {2, 100, 1000000};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        double weights[64] = {0};
        double total = 0;
        for (uint64_t rank = 0; rank < counts[i]; rank++) {
            double weight = pow((double)rank + 1, -0.99);
            weights[bin_of(rank)] += weight;
            total += weight;
        }
        uint64_t hits[64] = {0};
        const bench_zipf zipf = bench_zipf_of(counts[i]);
        for (size_t draw = 0; draw < DRAWS; draw++) {
            uint64_t rank = bench_zipf_next(&zipf, &f->random.state);
            assert_that(rank < counts[i]);
            hits[bin_of(rank)]++;
        }
        for (size_t bin = 0; bin <= bin_of(counts[i] - 1); bin++)
            assert_likely(hits[bin], weights[bin] / total);
    }
}

static void uniform_draws_are_even(void **state)
{
    test_fixture *f = *state;
    uint64_t hits[7] = {0};
    const size_t count = COUNT_OF(hits);
    for (size_t draw = 0; draw < DRAWS; draw++) {
        uint64_t number = bench_random_below(&f->random.state, count);
        assert_that(number < count);
        hits[number]++;
    }
    for (size_t i = 0; i < count; i++)
        assert_likely(hits[i], 1 / (double)count);
}

static void scatter_is_a_permutation(void **state)
{
    (void)state;
    static const uint64_t counts[] = {1, 2, 3, 100, 1023, 1024, 1025, 100000};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        bool *taken = test_allocate(counts[i] * sizeof *taken);
        for (uint64_t index = 0; index < counts[i]; index++) {
            uint64_t place = bench_scatter(index, counts[i]);
            assert_that(place < counts[i] && !taken[place]);
            taken[place] = true;
        }
        free(taken);
    }
}

/* Thrown at random into as many regions, 1,000 rows would fill 632 of them, give or take 10; and
 * every other one would land above the one before. */
static void scatter_spreads_neighbours_like_chance(void **state)
{
    (void)state;
    bool used[1000] = {false};
    uint64_t regions = 0;
    uint64_t rises = 0;
    for (uint64_t index = 0; index < COUNT_OF(used); index++) {
        uint64_t place = bench_scatter(index, 1000000);
        regions += !used[place / 1000];
        used[place / 1000] = true;
        rises += bench_scatter(index + 1, 1000000) > place;
    }
    assert_between(regions, 580, 680);
    assert_between(rises, 450, 550);
}

static void percentiles_are_close_and_never_low(void **state)
{
    (void)state;
    for (uint64_t unit = 1; unit < UINT64_MAX / 10000; unit *= 7) {
        bench_histogram halves[2] = {0};
        for (uint64_t i = 1; i <= 1000; i++)
            bench_histogram_add(&halves[i % 2], i * unit);
        bench_histogram_merge(&halves[1], &halves[0]);
        for (unsigned percent = 1; percent < 100; percent++) {
            uint64_t exact = unit * percent * 10;
            assert_between(bench_histogram_percentile(&halves[1], percent), exact,
                           exact + exact / 64);
        }
        assert_equal(bench_histogram_percentile(&halves[1], 100), 1000 * unit);
    }
}

static void a_histogram_takes_the_extremes(void **state)
{
    (void)state;
    bench_histogram histogram = {0};
    assert_equal(bench_histogram_percentile(&histogram, 99), 0);
    bench_histogram_add(&histogram, 0);
    bench_histogram_add(&histogram, UINT64_MAX);
    assert_equal(bench_histogram_percentile(&histogram, 50), 0);
    assert_equal(bench_histogram_percentile(&histogram, 51), UINT64_MAX);
}

static void durations_show_three_digits(void **state)
{
    (void)state;
    assert_string_equal(bench_format_ns(420).text, "0.42 us");
    assert_string_equal(bench_format_ns(42130).text, "42.1 us");
    assert_string_equal(bench_format_ns(999400).text, "999 us");
    assert_string_equal(bench_format_ns(999600).text, "1.00 ms");
    assert_string_equal(bench_format_ns(5e12).text, "5000 s");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(zipf_follows_its_law),
        TEST(uniform_draws_are_even),
        TEST(scatter_is_a_permutation),
        TEST(scatter_spreads_neighbours_like_chance),
        TEST(percentiles_are_close_and_never_low),
        TEST(a_histogram_takes_the_extremes),
        TEST(durations_show_three_digits),
    };
    return test_run(tests);
}
