/* The build gives this file alone the flag for AVX2, and xxHash chooses its code by that. */
#include "base/hash_avx2.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

uint64_t tp_hash_avx2(tp_bytes bytes, uint64_t seed)
{
    return XXH3_64bits_withSeed(bytes.data, bytes.size, seed);
}
