/* checksum.c: files move between processors, so each must compute what the plainest code does. */
#include "base/hash.h"
#include "support/fixture.h"

#define XXH_INLINE_ALL
#define XXH_VECTOR 0 /* no vectors */
#include <xxhash.h>

static void the_checksum_does_not_depend_on_the_processor(void **state)
{
    test_random *random = &((test_fixture *)*state)->random;
    const size_t most = 20 * KIB;
    uint8_t *data = test_allocate(most + TP_CACHE_LINE);
    test_fill_pattern(data, most + TP_CACHE_LINE, 1);
    for (size_t size = 0; size <= most; size += size < 2 * KIB ? 1 : 61) {
        const uint8_t *start = data + test_random_below(random, TP_CACHE_LINE);
        uint64_t seed = test_one_in(random, 2) ? 0 : test_random_below(random, UINT64_MAX);
        assert_equal(tp_hash((tp_bytes){start, size}, seed),
                     XXH3_64bits_withSeed(start, size, seed));
    }
    free(data);
}

int main(void)
{
    const struct CMUnitTest tests[] = {TEST(the_checksum_does_not_depend_on_the_processor)};
    return test_run(tests);
}
