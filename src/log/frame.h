/* frame.h: the unit of appending: a header, and a body of whole records.
 *
 * The header's own check is salted with the database's identity and the frame's position, so bytes
 * from another place or another database never pass for a frame. */
#ifndef TP_LOG_FRAME_H
#define TP_LOG_FRAME_H

#include "base/hash.h"
#include "log/record.h"

typedef struct {
    uint32_t check;
    uint32_t body_size;
    uint64_t body_checksum;
    tp_lsn durable; /* how far the log was known to be durable when this frame was appended */
} tp_frame_header;

static inline uint32_t tp_frame_check(const tp_frame_header *header, tp_lsn lsn, uint64_t salt)
{
    const uint64_t words[] = {lsn, header->body_size, header->body_checksum, header->durable};
    return (uint32_t)tp_hash((tp_bytes){words, sizeof words}, salt);
}

static inline bool tp_frame_header_is_sound(const tp_frame_header *header, tp_lsn lsn,
                                            uint64_t salt)
{
    return header->body_size > 0 && header->durable <= lsn &&
           header->check == tp_frame_check(header, lsn, salt);
}

#endif
