/* random.h: repeatable random numbers, and the length of a run.
 *
 *   TWOPHASE_TEST_SEED   a whole number; 1 unless set
 *   TWOPHASE_TEST_SCALE  multiplies the counts of rounds; it may be a fraction */
#ifndef TP_TESTS_SUPPORT_RANDOM_H
#define TP_TESTS_SUPPORT_RANDOM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t state;
} test_random;

uint64_t test_seed(void);

/* The count times the scale, and at least 1. Sanitizers slow a run, so they make it smaller. */
size_t test_scaled(size_t count);

/* A generator that depends only on the seed and on `stream`. Give each thread its own. */
test_random test_random_stream(uint64_t stream);

uint64_t test_random_next(test_random *random);
size_t test_random_below(test_random *random, size_t limit);
size_t test_random_between(test_random *random, size_t least, size_t most);
bool test_one_in(test_random *random, size_t odds);

#endif
