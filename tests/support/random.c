#include "support/random.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/base.h"

#ifndef __has_feature
#define HAS_FEATURE(feature) 0
#else
#define HAS_FEATURE(feature) __has_feature(feature)
#endif

#if defined(__SANITIZE_THREAD__) || HAS_FEATURE(thread_sanitizer)
#define SLOWDOWN 8
#elif defined(__SANITIZE_ADDRESS__) || HAS_FEATURE(address_sanitizer)
#define SLOWDOWN 3
#else
#define SLOWDOWN 1
#endif

static uint64_t seed = 1;
static double scale = 1;

static void require_number(const char *text, const char *end)
{
    if (end != text && *end == '\0')
        return;
    (void)fprintf(stderr, "the seed and the scale must be numbers, and '%s' is not\n", text);
    _Exit(EXIT_FAILURE);
}

/* Before main, while there is one thread. */
__attribute__((constructor)) static void read_environment(void)
{
    char *end = NULL;
    const char *text = getenv("TWOPHASE_TEST_SEED");
    if (text != NULL) {
        seed = strtoull(text, &end, 10);
        require_number(text, end);
    }
    text = getenv("TWOPHASE_TEST_SCALE");
    if (text != NULL) {
        scale = strtod(text, &end);
        require_number(text, end);
    }
}

uint64_t test_seed(void)
{
    return seed;
}

size_t test_scaled(size_t count)
{
    double scaled = (double)count * scale / SLOWDOWN;
    return scaled > 1 ? (size_t)scaled : 1;
}

test_random test_random_stream(uint64_t stream)
{
    /* Mixed twice, or neighbouring seeds would share streams. */
    uint64_t state = seed;
    state = tp_random_next(&state) ^ stream;
    return (test_random){tp_random_next(&state)};
}

uint64_t test_random_next(test_random *random)
{
    return tp_random_next(&random->state);
}

size_t test_random_below(test_random *random, size_t limit)
{
    return test_random_next(random) % limit;
}

size_t test_random_between(test_random *random, size_t least, size_t most)
{
    return least + test_random_below(random, most - least + 1);
}

bool test_one_in(test_random *random, size_t odds)
{
    return test_random_below(random, odds) == 0;
}
