/* row.h: what a key holds, as the layers above the store see it. */
#ifndef TP_STORE_ROW_H
#define TP_STORE_ROW_H

#include "base/memory.h"

/* Says who wrote a row, where the row itself must know: always in a ghost, and in whatever a large
 * transaction writes. Most rows have none, and pay no byte for it. */
typedef struct {
    uint64_t writer;   /* 0 is no mark */
    uint64_t position; /* where the log has the key's state before; 0 if it was absent */
} tp_mark;

#define TP_MARK_MAX_SIZE (2 * TP_VARINT_MAX_SIZE)

static inline tp_bytes tp_mark_encode(tp_mark mark, uint8_t encoded[TP_MARK_MAX_SIZE])
{
    uint8_t *end = encoded;
    if (mark.writer != 0)
        end = tp_varint_put(end, mark.writer);
    if (mark.position != 0)
        end = tp_varint_put(end, mark.position);
    return (tp_bytes){encoded, (size_t)(end - encoded)};
}

static inline tp_mark tp_mark_decode(tp_bytes encoded)
{
    tp_mark mark = {0};
    if (encoded.size > 0) {
        tp_decoder decoder = tp_decoder_of(encoded);
        mark.writer = tp_decode_varint(&decoder);
        mark.position = tp_decode_varint(&decoder);
    }
    return mark;
}

/* A key's state: a value; a ghost, which does not exist but has a mark; or no row at all. */
typedef struct {
    bool exists;
    tp_bytes value;
    tp_mark mark;
} tp_image;

static inline bool tp_image_has_row(const tp_image *image)
{
    return image->exists || image->mark.writer != 0;
}

/* A copy of a row, in buffers that are reused. All zeros is ready for use. */
typedef struct {
    tp_buffer key; /* filled by scans only, and followed by a zero byte */
    tp_buffer value;
    bool exists; /* false for a ghost */
    tp_mark mark;
    uint64_t newest_writer; /* of its whole leaf */
} tp_row;

static inline void tp_row_free(tp_row *row)
{
    tp_buffer_free(&row->key);
    tp_buffer_free(&row->value);
}

#endif
