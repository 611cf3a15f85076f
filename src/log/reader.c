#include "log/reader.h"

#include <inttypes.h>

#include "log/frame.h"

#define SMALL_WINDOW (2 * TP_KIB)
#define LARGE_WINDOW (128 * TP_KIB)

void tp_log_reader_close(tp_log_reader *reader)
{
    tp_file_close(&reader->file);
    tp_buffer_free(&reader->window);
}

tp_status tp_log_damage(tp_log *log, tp_lsn lsn, const char *what)
{
    const char *path = log->segments.directory.path;
    tp_lsn start;
    tp_lsn next;
    tp_segments_find(&log->segments, lsn, &start, &next);
    if (start == 0)
        return TP_FAIL(TP_CORRUPT,
                       "%s is damaged: the file with position %016" PRIx64 " is missing", path,
                       lsn);
    return TP_FAIL(TP_CORRUPT, "%s/%016" PRIx64 ".log is damaged at byte %" PRIu64 ": %s", path,
                   start, tp_segment_offset(start, lsn), what);
}

/* A read close to the last one is taken for part of a pass, forward or backward, and reads on in
 * that direction. Any other reads little more than it must. */
static tp_status move_window(tp_log_reader *reader, tp_lsn lsn, size_t size)
{
    tp_lsn from = lsn;
    tp_lsn to = lsn + tp_max(size, SMALL_WINDOW);
    tp_lsn last = reader->window_start;
    if (lsn < last && last - lsn < SMALL_WINDOW * 8)
        from = lsn - tp_min(lsn, LARGE_WINDOW);
    else if (lsn >= last && lsn - last <= reader->window.size + SMALL_WINDOW)
        to = tp_max(to, lsn + LARGE_WINDOW);

    tp_lsn written;
    tp_lsn start;
    tp_lsn next;
    reader->window_start = lsn;
    tp_status rc = tp_log_read_pending(reader->log, lsn, to - lsn, &reader->window, &written);
    tp_segments_find(&reader->log->segments, lsn, &start, &next);
    from = tp_max(from, start);
    to = tp_min(to, tp_min(written, next));
    if (rc != TP_OK || start == 0 || to <= lsn)
        return rc;

    if (!tp_file_is_open(&reader->file) || reader->file_start != start) {
        tp_file_close(&reader->file);
        reader->file_start = start;
        rc = tp_segments_open_file(&reader->log->segments, start, &reader->file);
    }
    if (rc == TP_OK)
        rc = tp_buffer_reserve(&reader->window, to - from);
    size_t got = 0;
    if (rc == TP_OK)
        rc = tp_file_read_some(&reader->file, reader->window.data, to - from,
                               tp_segment_offset(start, from), &got);
    if (rc == TP_OK && from + got > lsn) {
        reader->window.size = got;
        reader->window_start = from;
    }
    return rc;
}

tp_status tp_log_fetch(tp_log_reader *reader, tp_lsn lsn, size_t size, tp_bytes *bytes)
{
    tp_status rc = TP_OK;
    if (lsn < reader->window_start || lsn + size > reader->window_start + reader->window.size)
        rc = move_window(reader, lsn, size);
    size_t skipped = lsn - reader->window_start;
    *bytes =
        tp_bytes_slice(tp_buffer_bytes(&reader->window), skipped, reader->window.size - skipped);
    return rc;
}

tp_status tp_log_try_read(tp_log_reader *reader, tp_lsn lsn, tp_log_frame *frame)
{
    tp_frame_header header;
    tp_bytes bytes;
    tp_status rc = tp_log_fetch(reader, lsn, sizeof header, &bytes);
    if (rc != TP_OK)
        return rc;
    if (bytes.size < sizeof header)
        return TP_NOT_FOUND;
    memcpy(&header, bytes.data, sizeof header);
    if (!tp_frame_header_is_sound(&header, lsn, reader->log->segments.database_id))
        return TP_NOT_FOUND;

    size_t size = sizeof header + header.body_size;
    rc = tp_log_fetch(reader, lsn, size, &bytes);
    if (rc != TP_OK)
        return rc;
    if (bytes.size < size)
        return TP_NOT_FOUND;
    tp_bytes body = tp_bytes_slice(bytes, sizeof header, header.body_size);
    if (tp_hash(body, 0) != header.body_checksum)
        return TP_NOT_FOUND;
    *frame = (tp_log_frame){reader, lsn, lsn + size, header.durable, tp_decoder_of(body)};
    return TP_OK;
}

tp_status tp_log_read(tp_log_reader *reader, tp_lsn lsn, tp_log_frame *frame)
{
    tp_status rc = tp_log_try_read(reader, lsn, frame);
    if (rc != TP_NOT_FOUND)
        return rc;
    tp_log_damage(reader->log, lsn, "a record is missing or fails its checksum");
    return TP_CORRUPT;
}

tp_status tp_log_frame_next(tp_log_frame *frame, tp_record *record)
{
    if (tp_record_decode(&frame->records, record))
        return TP_OK;
    tp_log_damage(frame->reader->log, frame->start, "a record is malformed");
    return TP_CORRUPT;
}
