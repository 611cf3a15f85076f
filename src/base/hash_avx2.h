/* hash_avx2.h: tp_hash for long inputs, on processors that have AVX2. The results are the same. */
#ifndef TP_BASE_HASH_AVX2_H
#define TP_BASE_HASH_AVX2_H

#include "base/bytes.h"

/* It may be called only if the processor has AVX2. On others than x86-64 it is the plain code. */
uint64_t tp_hash_avx2(tp_bytes bytes, uint64_t seed);

#endif
