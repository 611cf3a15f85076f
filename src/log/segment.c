#include "log/segment.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/error.h"
#include "base/hash.h"
#include "base/sorted.h"

#define SPARE_NAME "spare"
#define SUFFIX ".log"
#define DIGITS 16
#define ZEROS_SIZE (64 * TP_KIB)
#define SLICE_SIZE (2 * TP_MIB) /* commits wait while the disk flushes one */

static const char magic[16] = "twophase log";

typedef struct {
    char magic[16];
    uint32_t format_version;
    uint32_t unused_word;
    uint64_t database_id;
    tp_lineage lineage;
    uint64_t checksum;
} segment_header;

_Static_assert(sizeof(segment_header) == TP_SEGMENT_HEADER_SIZE, "frames follow the header");

typedef struct {
    char text[DIGITS + sizeof SUFFIX];
} segment_name;

static segment_name name_of(tp_lsn start)
{
    segment_name name;
    (void)snprintf(name.text, sizeof name.text, "%016" PRIx64 SUFFIX, start);
    return name;
}

static uint64_t checksum_of(const segment_header *header)
{
    return tp_hash((tp_bytes){header, offsetof(segment_header, checksum)}, 0);
}

static bool is_segment_name(const char *name)
{
    return strspn(name, "0123456789abcdef") == DIGITS && strcmp(name + DIGITS, SUFFIX) == 0;
}

bool tp_segments_own_name(const char *name)
{
    return is_segment_name(name) || strcmp(name, SPARE_NAME) == 0;
}

typedef struct {
    tp_buffer *starts;
    tp_lsn last_known;
    tp_status status;
} listing;

static bool note_name(const char *name, void *context)
{
    listing *found = context;
    if (is_segment_name(name)) {
        tp_lsn start = strtoull(name, NULL, 16);
        if (start >= TP_FIRST_LSN && start > found->last_known && start <= INT64_MAX)
            found->status = tp_buffer_append(found->starts, &start, sizeof start);
    }
    return found->status == TP_OK;
}

tp_status tp_segments_list(tp_segments *segments, uint64_t database_id)
{
    segments->database_id = database_id;
    listing found = {&segments->starts, 0, TP_OK};
    tp_lsn none;
    tp_segments_find(segments, TP_NO_LSN, &found.last_known, &none);
    tp_status rc = tp_directory_list(&segments->directory, note_name, &found);
    tp_sort_by_key(segments->starts.data, TP_ITEM_COUNT(&segments->starts, tp_lsn), sizeof(tp_lsn));
    return rc != TP_OK ? rc : found.status;
}

tp_status tp_segments_open(tp_segments *segments, const tp_file *database_directory,
                           uint64_t database_id)
{
    tp_status rc =
        tp_file_open(database_directory, TP_LOG_DIRECTORY, TP_OPEN_DIRECTORY, &segments->directory);
    if (rc == TP_NOT_FOUND)
        return TP_FAIL(TP_CORRUPT, "the database's log is missing: %s", tp_last_error());
    return rc == TP_OK ? tp_segments_list(segments, database_id) : rc;
}

void tp_segments_close(tp_segments *segments)
{
    tp_buffer_free(&segments->starts);
    tp_file_close(&segments->directory);
}

void tp_segments_find(tp_segments *segments, tp_lsn lsn, tp_lsn *start, tp_lsn *next)
{
    tp_mutex_lock(&segments->mutex);
    const tp_lsn *starts = TP_ITEMS(&segments->starts, tp_lsn);
    size_t count = TP_ITEM_COUNT(&segments->starts, tp_lsn);
    size_t low = tp_count_below(starts, count, sizeof *starts, lsn == TP_NO_LSN ? lsn : lsn + 1);
    *start = low > 0 ? starts[low - 1] : 0;
    *next = low < count ? starts[low] : TP_NO_LSN;
    tp_mutex_unlock(&segments->mutex);
}

tp_lsn tp_segments_first(tp_segments *segments)
{
    tp_lsn none;
    tp_lsn first;
    tp_segments_find(segments, 0, &none, &first);
    return first;
}

static tp_status read_header(const tp_segments *segments, tp_segment_file *segment)
{
    const tp_file *file = &segment->file;
    segment_header header = {0};
    size_t got;
    tp_status rc = tp_file_read_some(file, &header, sizeof header, 0, &got);
    if (rc != TP_OK)
        return rc;
    if (memcmp(header.magic, magic, sizeof magic) != 0 || header.checksum != checksum_of(&header)) {
        tp_error_format("%s is damaged: its header, at byte 0, fails its checksum", file->path);
        return TP_OK;
    }
    if (header.format_version > TP_FORMAT_VERSION)
        return tp_file_refuse_format(file, header.format_version);
    if (header.database_id != segments->database_id)
        return TP_FAIL(TP_CORRUPT, "%s belongs to another database (a restored one counts as new)",
                       file->path);
    segment->lineage = header.lineage;
    segment->is_sound = true;
    return TP_OK;
}

tp_status tp_segments_examine(tp_segments *segments, tp_lsn start, tp_segment_file *segment)
{
    *segment = (tp_segment_file){.start = start};
    tp_status rc =
        tp_file_open(&segments->directory, name_of(start).text,
                     segments->read_only ? TP_OPEN_READ : TP_OPEN_EXISTING, &segment->file);
    if (rc == TP_OK)
        rc = read_header(segments, segment);
    if (rc != TP_OK)
        tp_file_close(&segment->file);
    if (rc != TP_NOT_FOUND)
        return rc;
    /* A copy that we only read may have an owner who trims it. */
    return segments->read_only ? TP_IO : TP_CORRUPT;
}

tp_status tp_segments_open_file(tp_segments *segments, tp_lsn start, tp_segment_file *segment)
{
    tp_status rc = tp_segments_examine(segments, start, segment);
    if (rc != TP_OK || segment->is_sound)
        return rc;
    tp_file_close(&segment->file);
    return TP_CORRUPT;
}

tp_status tp_segments_reach(tp_segments *segments, tp_lsn lsn, tp_lsn *reach)
{
    tp_lsn start;
    tp_lsn next;
    tp_segments_find(segments, lsn, &start, &next);
    *reach = 0;
    if (start == 0)
        return TP_OK;
    tp_segment_file segment;
    uint64_t size = 0;
    tp_status rc = tp_segments_examine(segments, start, &segment);
    if (rc == TP_OK)
        rc = tp_file_size(&segment.file, &size);
    tp_file_close(&segment.file);
    *reach = start + size - tp_min(size, TP_SEGMENT_HEADER_SIZE);
    return rc;
}

tp_status tp_segments_writes(tp_segments *segments, tp_lsn lsn, uint64_t *writes)
{
    *writes = 0;
    for (bool is_first = true; lsn != TP_NO_LSN && (is_first || *writes != 0); is_first = false) {
        tp_lsn start;
        tp_segment_file segment = {0};
        tp_segments_find(segments, lsn, &start, &lsn);
        tp_status rc = start != 0 ? tp_segments_examine(segments, start, &segment) : TP_OK;
        if (rc != TP_OK)
            return rc;
        *writes = is_first || segment.lineage.writes == *writes ? segment.lineage.writes : 0;
        tp_file_close(&segment.file);
    }
    return TP_OK;
}

tp_status tp_segments_damage(tp_segments *segments, tp_lsn lsn, const char *what)
{
    const char *path = segments->directory.path;
    tp_lsn start;
    tp_lsn next;
    tp_segments_find(segments, lsn, &start, &next);
    if (start == 0)
        return TP_FAIL(TP_CORRUPT,
                       "%s is damaged: the file with position %016" PRIx64 " is missing", path,
                       lsn);
    return TP_FAIL(TP_CORRUPT, "%s/%s is damaged at byte %" PRIu64 ": %s", path,
                   name_of(start).text, tp_segment_offset(start, lsn), what);
}

/* The first or the last. */
static tp_status remove_segment(tp_segments *segments, tp_lsn start)
{
    tp_status rc = tp_directory_remove(&segments->directory, name_of(start).text);
    if (rc != TP_OK)
        return rc;
    tp_mutex_lock(&segments->mutex);
    tp_lsn *starts = TP_ITEMS(&segments->starts, tp_lsn);
    segments->starts.size -= sizeof start;
    if (starts[0] == start)
        memmove(starts, starts + 1, segments->starts.size);
    tp_mutex_unlock(&segments->mutex);
    return TP_OK;
}

tp_status tp_segments_trim(tp_segments *segments, tp_lsn lsn)
{
    for (;;) {
        tp_lsn first;
        tp_lsn second;
        tp_segments_find(segments, tp_segments_first(segments), &first, &second);
        if (second > lsn)
            return TP_OK;
        tp_status rc = remove_segment(segments, first);
        if (rc != TP_OK)
            return rc;
    }
}

tp_status tp_segments_cut(tp_segments *segments, tp_lsn lsn)
{
    for (;;) {
        tp_lsn last;
        tp_lsn none;
        tp_segments_find(segments, TP_NO_LSN, &last, &none);
        if (last < lsn)
            return TP_OK;
        tp_status rc = remove_segment(segments, last);
        /* One at a time, or a power cut could keep a later file and lose the one before it. */
        if (rc == TP_OK)
            rc = tp_directory_sync(&segments->directory);
        if (rc != TP_OK)
            return rc;
    }
}

static tp_status write_zeros(const tp_file *file, size_t size)
{
    void *zeros = tp_alloc_zeroed(ZEROS_SIZE);
    tp_status rc = zeros != NULL ? TP_OK : TP_NO_MEMORY;
    for (size_t at = 0; at < size && rc == TP_OK; at += ZEROS_SIZE) {
        if (at > 0 && at % SLICE_SIZE == 0)
            rc = tp_file_sync_range(file, at - SLICE_SIZE, SLICE_SIZE);
        if (rc == TP_OK)
            rc = tp_file_write(file, zeros, tp_min(size - at, ZEROS_SIZE), at);
    }
    free(zeros);
    return rc;
}

tp_status tp_segment_write_header(const tp_segments *segments, const tp_file *file,
                                  const tp_lineage *lineage)
{
    segment_header header = {.format_version = TP_FORMAT_VERSION,
                             .database_id = segments->database_id,
                             .lineage = *lineage};
    memcpy(header.magic, magic, sizeof magic);
    header.checksum = checksum_of(&header);
    return tp_file_write(file, &header, sizeof header, 0);
}

tp_status tp_segment_make_spare(tp_segments *segments, size_t file_size, tp_segment_style style,
                                const tp_lineage *lineage, tp_segment **spare)
{
    *spare = NULL;
    tp_segment *segment = tp_alloc_zeroed(sizeof *segment);
    if (segment == NULL)
        return TP_NO_MEMORY;
    segment->file_size = file_size;
    void *mapping = NULL;
    tp_status rc = tp_file_open(&segments->directory, SPARE_NAME, TP_OPEN_NEW, &segment->file);
    if (rc == TP_OK)
        rc = tp_file_allocate(&segment->file, file_size);
    if (rc == TP_OK && style == TP_SEGMENT_ZEROED)
        rc = write_zeros(&segment->file, file_size);
    if (rc == TP_OK)
        rc = tp_segment_write_header(segments, &segment->file, lineage);
    if (rc == TP_OK)
        rc = tp_file_sync(&segment->file); /* on failure the file is dropped, not synced again */
    if (rc == TP_OK && style == TP_SEGMENT_MAPPED)
        rc = tp_file_map(&segment->file, file_size, &mapping);
    segment->mapping = mapping;
    if (rc == TP_OK)
        *spare = segment;
    else
        tp_segment_discard_spare(segments, segment);
    return rc;
}

void tp_segment_discard_spare(tp_segments *segments, tp_segment *spare)
{
    tp_segment_free(spare);
    /* Straight through the seam: a failure matters little, and must not replace the message. */
    tp_os *os = segments->directory.os;
    (void)os->remove(os, segments->directory.handle, SPARE_NAME);
}

tp_status tp_segment_install(tp_segments *segments, tp_segment *spare, tp_lsn start)
{
    tp_mutex_lock(&segments->mutex);
    tp_status rc = tp_buffer_reserve(&segments->starts, segments->starts.size + sizeof start);
    if (rc == TP_OK)
        rc = tp_directory_rename(&segments->directory, &spare->file, name_of(start).text);
    tp_lsn *starts = TP_ITEMS(&segments->starts, tp_lsn);
    size_t count = TP_ITEM_COUNT(&segments->starts, tp_lsn);
    size_t index = tp_count_below(starts, count, sizeof start, start);
    if (rc == TP_OK && (index == count || starts[index] != start)) {
        memmove(starts + index + 1, starts + index, (count - index) * sizeof start);
        starts[index] = start;
        segments->starts.size += sizeof start;
    }
    tp_mutex_unlock(&segments->mutex);
    spare->start = start;
    return rc;
}

void tp_segment_free(tp_segment *segment)
{
    if (segment == NULL)
        return;
    tp_segment_free(segment->twin);
    if (segment->mapping != NULL)
        segment->file.os->unmap(segment->file.os, segment->mapping, segment->file_size);
    tp_file_close(&segment->file);
    free(segment);
}
