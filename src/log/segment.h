/* segment.h: the log's files. Each is named for the position of its first frame, and ends where
 * the next one starts. No frame spans two.
 *
 * A segment is made as a spare: its space is reserved and its header synced before it gets its
 * name. So a write into it cannot find the disk full, and a bad header is always damage. */
#ifndef TP_LOG_SEGMENT_H
#define TP_LOG_SEGMENT_H

#include "log/record.h"
#include "os/file.h"
#include "os/thread.h"

#define TP_LOG_DIRECTORY "log"
#define TP_SEGMENT_HEADER_SIZE ((size_t)64)
#define TP_NO_LSN UINT64_MAX /* after every position */

/* The log's directory. */
typedef struct {
    tp_file directory;
    uint64_t database_id;
    tp_mutex mutex;   /* a leaf; guards `starts` */
    tp_buffer starts; /* of tp_lsn, ascending */
} tp_segments;

typedef enum {
    TP_SEGMENT_PLAIN,
    TP_SEGMENT_ZEROED, /* written once, so that a later sync has no metadata to flush */
    TP_SEGMENT_MAPPED, /* so that an append needs no system call */
} tp_segment_style;

/* A segment open for writing. */
typedef struct tp_segment {
    tp_file file;
    tp_lsn start;
    size_t file_size;
    uint8_t *mapping;
    struct tp_segment *next;
} tp_segment;

static inline uint64_t tp_segment_offset(tp_lsn start, tp_lsn lsn)
{
    return TP_SEGMENT_HEADER_SIZE + (lsn - start);
}

/* `segments` starts zeroed, and needs tp_segments_close even after a failure. */
tp_status tp_segments_open(tp_segments *segments, const tp_file *database_directory,
                           uint64_t database_id);
void tp_segments_close(tp_segments *segments);

/* Gives the start of the segment with `lsn`, or 0, and the next one's, or TP_NO_LSN. */
void tp_segments_find(tp_segments *segments, tp_lsn lsn, tp_lsn *start, tp_lsn *next);

/* Opens a segment, and verifies its header. */
tp_status tp_segments_open_file(tp_segments *segments, tp_lsn start, tp_file *file);

/* Removes the first or the last segment. */
tp_status tp_segments_remove(tp_segments *segments, tp_lsn start);

/* There is one spare at a time. */
tp_status tp_segment_make_spare(tp_segments *segments, size_t file_size, tp_segment_style style,
                                tp_segment **spare);
void tp_segment_discard_spare(tp_segments *segments, tp_segment *spare);

/* Makes the spare the last segment. The name is durable once the directory is synced. */
tp_status tp_segment_install(tp_segments *segments, tp_segment *spare, tp_lsn start);

/* Unmaps, closes and frees. NULL is ignored. */
void tp_segment_free(tp_segment *segment);

#endif
