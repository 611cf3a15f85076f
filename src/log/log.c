#include "log/log.h"

#include "base/prefetch.h"
#include "log/frame.h"
#include "log/spare.h"

#define PENDING_SIZE (1 * TP_MIB)
#define PREFETCH_DISTANCE 1024
#define LONGEST_GATHERING_US 400
#define GATHERING_LULL_US 60
#define SYNCS_AFTER_VAIN_GATHERING 8
#define MAX_SEALED 64 /* each keeps a descriptor open */

tp_status tp_log_open(tp_log *log, const tp_file *database_directory, uint64_t database_id,
                      const tp_log_settings *settings, tp_halt *halt)
{
    log->halt = halt;
    log->mirror = settings->mirror;
    tp_spare_plan(log, settings);
    log->care_alarm.event = settings->wants_care;
    log->watch_alarm.event = settings->reached;
    atomic_store(&log->care_alarm.at, TP_NO_LSN);
    atomic_store(&log->watch_alarm.at, TP_NO_LSN);
    atomic_store(&log->written, TP_NO_LSN);
    if (settings->sync) {
        log->pending = tp_alloc(PENDING_SIZE);
        if (log->pending == NULL)
            return TP_NO_MEMORY;
    }
    return tp_segments_open(&log->segments, database_directory, database_id);
}

tp_status tp_log_start_at(tp_log *log, tp_lsn end)
{
    log->opened_at = end;
    log->current_end = end;
    atomic_store(&log->tail, end);
    atomic_store(&log->written, end);
    atomic_store(&log->committed, end);
    atomic_store(&log->durable, end);
    return tp_spare_begin_era(log, end);
}

static void free_segments(tp_segment *segment)
{
    while (segment != NULL) {
        tp_segment *next = segment->next;
        tp_segment_free(segment);
        segment = next;
    }
}

void tp_log_close(tp_log *log)
{
    const tp_segment *last = atomic_load(&log->failed) ? NULL : log->current;
    for (; last != NULL; last = last->twin) {
        /* Only to save space, and the next open's look at it; a failure loses nothing. */
        uint64_t size = tp_segment_offset(last->start, atomic_load(&log->tail));
        (void)last->file.os->truncate(last->file.os, last->file.handle, size);
    }
    tp_segment_free(log->current);
    free_segments(log->sealed);
    tp_spare_close(log);
    free(log->pending);
    tp_segments_close(&log->segments);
}

static tp_status write_copy(tp_log *log, const tp_segment *segment, tp_bytes bytes, tp_lsn lsn)
{
    tp_status rc = tp_file_write(&segment->file, bytes.data, bytes.size,
                                 tp_segment_offset(segment->start, lsn));
    return rc == TP_OK ? TP_OK : tp_log_fail(log, rc);
}

static tp_status write_at(tp_log *log, tp_bytes bytes, tp_lsn lsn)
{
    tp_status rc = TP_OK;
    for (const tp_segment *copy = log->current; copy != NULL && rc == TP_OK; copy = copy->twin)
        rc = write_copy(log, copy, bytes, lsn);
    return rc;
}

/* Needs the append mutex. */
static tp_status write_pending(tp_log *log)
{
    if (atomic_load(&log->failed))
        return tp_halt_explain(log->halt);
    tp_lsn written = atomic_load(&log->written);
    tp_lsn tail = atomic_load(&log->tail);
    tp_status rc = TP_OK;
    if (written < tail)
        rc = write_at(log, (tp_bytes){log->pending, tail - written}, written);
    if (rc == TP_OK)
        atomic_store(&log->written, tail);
    return rc;
}

static void seal_current(tp_log *log)
{
    tp_segment *full = log->current;
    tp_spare_take_mappings(log, full);
    full->next = log->sealed;
    log->sealed = full;
    atomic_fetch_add(&log->sealed_count, 1);
}

/* Moves on to a new segment. Needs the append mutex. */
static tp_status start_segment(tp_log *log, size_t frame_size)
{
    tp_status rc = write_pending(log);
    if (rc != TP_OK)
        return rc;
    tp_lsn tail = atomic_load(&log->tail);
    tp_mutex_lock(&log->spare_mutex);
    rc = tp_spare_provide(log, frame_size);
    if (rc == TP_OK)
        rc = tp_spare_install(log, tail);
    if (rc == TP_OK) {
        if (log->current != NULL)
            seal_current(log);
        log->current = log->spare;
        log->spare = NULL;
        log->directory_changed = true;
        size_t room = log->current->file_size - TP_SEGMENT_HEADER_SIZE;
        log->current_end = tail + room;
        atomic_store(&log->care_alarm.at, room > frame_size ? tail + room / 4 : TP_NO_LSN);
    }
    tp_mutex_unlock(&log->spare_mutex);
    if (rc == TP_NO_SPACE && !atomic_exchange(&log->wants_trimming, true))
        tp_event_signal(log->watch_alarm.event);
    return rc;
}

/* A later append would otherwise wait for these lines of memory while it holds the mutex. */
static void prefetch_ahead(const tp_segment *segment, tp_lsn tail, size_t size)
{
    size_t from = tp_segment_offset(segment->start, tail) + PREFETCH_DISTANCE;
    size_t to = tp_min(from + tp_min(size, PREFETCH_DISTANCE), segment->file_size);
    for (size_t at = tp_round_up(from, TP_CACHE_LINE); at < to; at += TP_CACHE_LINE)
        tp_prefetch_to_write(segment->mapping + at);
}

/* Copies or writes a frame to the tail, for which the current segment has room. */
static tp_status place(tp_log *log, tp_lsn tail, const tp_frame_header *header, tp_bytes body)
{
    const tp_segment *segment = log->current;
    size_t size = sizeof *header + body.size;
    if (segment->mapping != NULL) {
        for (const tp_segment *copy = segment; copy != NULL; copy = copy->twin) {
            uint8_t *out = copy->mapping + tp_segment_offset(copy->start, tail);
            tp_bytes_put(tp_bytes_put(out, (tp_bytes){header, sizeof *header}), body);
        }
        prefetch_ahead(segment, tail, size);
        atomic_store_explicit(&log->written, tail + size, memory_order_release);
        return TP_OK;
    }

    tp_status rc = TP_OK;
    if (tail - atomic_load(&log->written) + size > PENDING_SIZE)
        rc = write_pending(log);
    if (rc == TP_OK && log->pending != NULL && size <= PENDING_SIZE) {
        uint8_t *out = log->pending + (tail - atomic_load(&log->written));
        tp_bytes_put(tp_bytes_put(out, (tp_bytes){header, sizeof *header}), body);
        return TP_OK;
    }
    /* The header goes last: if this fails, no restart will find the frame (L2). */
    if (rc == TP_OK)
        rc = write_at(log, body, tail + sizeof *header);
    if (rc == TP_OK)
        rc = write_copy(log, segment, (tp_bytes){header, sizeof *header}, tail);
    if (rc != TP_OK)
        return rc;
    /* One copy is enough for a restart to find it, so it is placed even if this halts the log. */
    if (segment->twin != NULL)
        (void)write_copy(log, segment->twin, (tp_bytes){header, sizeof *header}, tail);
    atomic_store(&log->written, tail + size);
    return TP_OK;
}

static bool goes_off(tp_log_alarm *alarm, tp_lsn tail)
{
    tp_lsn at = atomic_load_explicit(&alarm->at, memory_order_relaxed);
    return TP_UNLIKELY(tail >= at) && atomic_compare_exchange_strong(&alarm->at, &at, TP_NO_LSN);
}

tp_status tp_log_append(tp_log *log, tp_bytes body, tp_commit_hook *hook, tp_lsn *start,
                        tp_lsn *end)
{
    TP_ASSERT(body.size > 0 && body.size <= UINT32_MAX);
    tp_frame_header header = {.body_size = (uint32_t)body.size, .body_checksum = tp_hash(body, 0)};
    size_t size = sizeof header + body.size;

    tp_mutex_lock(&log->append_mutex);
    tp_lsn tail = atomic_load_explicit(&log->tail, memory_order_relaxed);
    tp_status rc = tp_halt_check(log->halt);
    if (rc == TP_OK && TP_UNLIKELY(tail + size > log->current_end))
        rc = start_segment(log, size);
    if (rc == TP_OK) {
        header.durable = atomic_load_explicit(&log->durable, memory_order_relaxed);
        header.check = tp_frame_check(&header, tail, log->segments.database_id);
        rc = place(log, tail, &header, body);
    }
    if (rc == TP_OK) {
        atomic_store_explicit(&log->tail, tail + size, memory_order_release);
        if (hook != NULL) {
            hook->publish(hook, tail + size);
            tp_counter_add(&log->commits, 1);
            atomic_store_explicit(&log->committed, tail + size, memory_order_release);
        }
    }
    tp_mutex_unlock(&log->append_mutex);
    if (rc != TP_OK)
        return rc;

    *start = tail;
    *end = tail + size;
    if (goes_off(&log->care_alarm, *end)) {
        atomic_store(&log->wants_spare, true);
        tp_event_signal(log->care_alarm.event);
    }
    if (goes_off(&log->watch_alarm, *end))
        tp_event_signal(log->watch_alarm.event);
    return TP_OK;
}

/* Threads that commit in a loop fall into two groups, which take turns at the disk. Waiting a
 * moment for those whom the last sync released joins the groups, and halves the syncs. It waits as
 * long as a sync takes, and longer while they keep coming. If they do not all come, the next few
 * syncs do not wait. */
static void gather_commits(tp_log *log)
{
    if (log->syncs_without_gathering > 0) {
        log->syncs_without_gathering--;
        return;
    }
    uint64_t deadline = log->gather_until_us;
    for (uint64_t seen = tp_counter_read(&log->commits); seen < log->expected_commits;) {
        if (tp_monotonic_us() >= deadline) {
            log->syncs_without_gathering = SYNCS_AFTER_VAIN_GATHERING;
            return;
        }
        tp_yield();
        uint64_t earlier = seen;
        seen = tp_counter_read(&log->commits);
        if (seen > earlier)
            deadline = tp_min(tp_max(deadline, tp_monotonic_us() + GATHERING_LULL_US),
                              log->synced_at_us + LONGEST_GATHERING_US);
    }
}

static void plan_gathering(tp_log *log, uint64_t synced_commits, uint64_t started_us)
{
    uint64_t now = tp_monotonic_us();
    log->expected_commits = tp_counter_read(&log->commits) + (synced_commits - log->synced_commits);
    log->synced_commits = synced_commits;
    log->synced_at_us = now;
    log->gather_until_us = now + tp_min(now - started_us, LONGEST_GATHERING_US);
}

static tp_status sync_segment(const tp_segment *segment)
{
    tp_status rc = TP_OK;
    for (; segment != NULL && rc == TP_OK; segment = segment->twin)
        rc = tp_file_sync(&segment->file);
    return rc;
}

/* Syncs all that has been appended. Only this frees segments, so `current` outlives the mutex. */
static tp_status sync_to_tail(tp_log *log)
{
    gather_commits(log);
    uint64_t started_us = tp_monotonic_us();
    tp_mutex_lock(&log->append_mutex);
    uint64_t commits = tp_counter_read(&log->commits);
    tp_status rc = write_pending(log);
    tp_lsn tail = atomic_load(&log->tail);
    const tp_segment *current = log->current;
    tp_segment *sealed = log->sealed;
    bool directory_changed = log->directory_changed;
    log->sealed = NULL;
    log->directory_changed = false;
    atomic_store(&log->sealed_count, 0);
    tp_mutex_unlock(&log->append_mutex);

    for (const tp_segment *segment = sealed; segment != NULL && rc == TP_OK;
         segment = segment->next)
        rc = sync_segment(segment);
    free_segments(sealed);
    if (rc == TP_OK)
        rc = sync_segment(current);
    if (rc == TP_OK && directory_changed)
        rc = tp_directory_sync(&log->segments.directory);
    if (rc != TP_OK)
        return tp_log_fail(log, rc);
    tp_counter_add(&log->syncs, 1);
    plan_gathering(log, commits, started_us);
    atomic_store(&log->durable, tail);
    return TP_OK;
}

tp_status tp_log_make_durable(tp_log *log, tp_lsn lsn)
{
    for (;;) {
        unsigned ticket = tp_event_ticket(&log->synced);
        if (atomic_load(&log->durable) >= lsn)
            return TP_OK;
        if (atomic_exchange(&log->syncing, true)) {
            tp_event_wait(&log->synced, ticket, TP_NO_DEADLINE);
            continue;
        }
        tp_status rc = atomic_load(&log->durable) < lsn ? sync_to_tail(log) : TP_OK;
        atomic_store(&log->syncing, false);
        tp_event_signal(&log->synced);
        return rc;
    }
}

tp_status tp_log_read_pending(tp_log *log, tp_lsn lsn, size_t size, tp_buffer *bytes,
                              tp_lsn *written)
{
    bytes->size = 0;
    *written = atomic_load(&log->written);
    if (lsn < *written)
        return TP_OK;
    tp_status rc = TP_OK;
    tp_mutex_lock(&log->append_mutex);
    *written = atomic_load(&log->written);
    tp_lsn tail = atomic_load(&log->tail);
    if (lsn >= *written && lsn < tail)
        rc = tp_buffer_set(bytes,
                           (tp_bytes){log->pending + (lsn - *written), tp_min(size, tail - lsn)});
    tp_mutex_unlock(&log->append_mutex);
    return rc;
}

void tp_log_tend(tp_log *log)
{
    if (atomic_exchange(&log->wants_spare, false)) {
        tp_mutex_lock(&log->spare_mutex);
        tp_spare_drop_mappings(log);
        (void)tp_spare_provide(log, 0);
        tp_mutex_unlock(&log->spare_mutex);
    }
    if (atomic_load(&log->sealed_count) > MAX_SEALED)
        (void)tp_log_make_durable(log, atomic_load(&log->tail));
}

tp_status tp_log_trim(tp_log *log, tp_lsn lsn)
{
    tp_status rc = tp_segments_trim(&log->segments, lsn);
    if (rc == TP_OK && log->mirror != NULL)
        rc = tp_segments_trim(log->mirror, tp_log_mirror_start(log, lsn));
    return rc;
}

uint64_t tp_log_size(tp_log *log)
{
    tp_lsn first = tp_segments_first(&log->segments);
    tp_lsn tail = atomic_load(&log->tail);
    return tail - tp_min(first, tail);
}
