/* bytes.h: comparing byte strings, and the integer encodings of the files. */
#ifndef TP_BASE_BYTES_H
#define TP_BASE_BYTES_H

#include "base/base.h"

#define TP_VARINT_MAX_SIZE ((size_t)10)

static inline tp_bytes tp_bytes_of_text(const char *text)
{
    return (tp_bytes){text, strlen(text)};
}

static inline tp_bytes tp_bytes_slice(tp_bytes bytes, size_t from, size_t size)
{
    return (tp_bytes){size > 0 ? (const uint8_t *)bytes.data + from : NULL, size};
}

/* Copies, and returns the end. Unlike memcpy it takes NULL for an empty string. */
static inline uint8_t *tp_bytes_put(uint8_t *out, tp_bytes bytes)
{
    const uint8_t *in = bytes.data;
    if (bytes.size >= 8 && bytes.size <= 16) { /* most keys: not worth a call */
        memcpy(out, in, 8);
        memcpy(out + bytes.size - 8, in + bytes.size - 8, 8);
    } else if (bytes.size > 0) {
        memcpy(out, in, bytes.size);
    }
    return out + bytes.size;
}

static inline uint32_t tp_load32(const void *from)
{
    uint32_t value;
    memcpy(&value, from, sizeof value);
    return value;
}

static inline uint64_t tp_load64(const void *from)
{
    uint64_t value;
    memcpy(&value, from, sizeof value);
    return value;
}

/* The length of the common prefix of two strings of at least `size` bytes. */
static inline size_t tp_common_prefix(const void *left, const void *right, size_t size)
{
    const uint8_t *a = left;
    const uint8_t *b = right;
    size_t at = 0;
    for (; at + 8 <= size; at += 8) {
        uint64_t difference = tp_load64(a + at) ^ tp_load64(b + at);
        if (difference != 0)
            return at + (size_t)__builtin_ctzll(difference) / 8;
    }
    while (at < size && a[at] == b[at])
        at++;
    return at;
}

/* memcmp order; a prefix comes before what it is a prefix of. */
static inline int tp_bytes_compare(tp_bytes a, tp_bytes b)
{
    size_t shorter = tp_min(a.size, b.size);
    size_t same = tp_common_prefix(a.data, b.data, shorter);
    if (same < shorter)
        return ((const uint8_t *)a.data)[same] - ((const uint8_t *)b.data)[same];
    return (a.size > b.size) - (a.size < b.size);
}

static inline bool tp_bytes_equal(tp_bytes a, tp_bytes b)
{
    return a.size == b.size && tp_common_prefix(a.data, b.data, a.size) == a.size;
}

/* The keys in [low, high). An empty `low` is below every key; a `high` with NULL data, above. */
typedef struct {
    tp_bytes low;
    tp_bytes high;
} tp_span;

/* Compares a key or a low bound with a high bound. */
static inline int tp_compare_to_high(tp_bytes key, tp_bytes high)
{
    return high.data == NULL ? -1 : tp_bytes_compare(key, high);
}

static inline bool tp_high_is_below(tp_bytes a, tp_bytes b)
{
    return a.data != NULL && tp_compare_to_high(a, b) < 0;
}

static inline bool tp_spans_overlap(const tp_span *a, const tp_span *b)
{
    return tp_compare_to_high(a->low, b->high) < 0 && tp_compare_to_high(b->low, a->high) < 0;
}

static inline bool tp_span_contains(const tp_span *outer, const tp_span *inner)
{
    return tp_bytes_compare(outer->low, inner->low) <= 0 &&
           !tp_high_is_below(outer->high, inner->high);
}

/* Seven bits to a byte, lowest first; the top bit says that more follow. Returns the end. */
static inline uint8_t *tp_varint_put(uint8_t *out, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        *out++ = (uint8_t)(value | 0x80);
    *out++ = (uint8_t)value;
    return out;
}

/* Reads untrusted bytes. Running off the end sets `failed`, which stays set, and yields zeros and
 * empty strings, so a caller checks once after reading all of its fields. */
typedef struct {
    const uint8_t *at;
    size_t left;
    bool failed;
} tp_decoder;

static inline tp_decoder tp_decoder_of(tp_bytes bytes)
{
    return (tp_decoder){bytes.data, bytes.size, false};
}

static inline tp_bytes tp_decode_bytes(tp_decoder *decoder, uint64_t size)
{
    if (size == 0 || size > decoder->left) {
        decoder->failed |= size > 0;
        return (tp_bytes){"", 0};
    }
    tp_bytes bytes = {decoder->at, size};
    decoder->at += size;
    decoder->left -= size;
    return bytes;
}

static inline uint64_t tp_decode_varint(tp_decoder *decoder)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && decoder->left > 0; shift += 7) {
        uint8_t byte = *decoder->at++;
        decoder->left--;
        value |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            return value;
    }
    decoder->failed = true;
    return 0;
}

#endif
