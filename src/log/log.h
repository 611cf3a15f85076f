/* log.h: appending to the log, and making it durable. Invariants:
 *   L1. durable <= written <= tail, and each lies between two frames.
 *   L2. An append that returns an error has placed nothing. Once a frame is placed, only a failed
 *       write or sync can keep it from the disk, and that is final and halts the database.
 *   L3. Without sync, a placed frame is already in the kernel's hands: it survives the process.
 *   L4. One thread syncs at a time, for all who wait. That is group commit.
 *   L5. With a mirror, each segment has a twin of the same name and bytes there. Written and
 * durable mean in both, and a failure in either is a failure of the log. Order: append mutex, spare
 * mutex, the segment list's mutex. */
#ifndef TP_LOG_LOG_H
#define TP_LOG_LOG_H

#include "base/error.h"
#include "log/segment.h"

/* Signals its event once, when the tail reaches a position. */
typedef struct {
    _Atomic tp_lsn at; /* TP_NO_LSN while it is off */
    tp_event *event;
} tp_log_alarm;

typedef struct {
    bool sync;            /* commits will wait for syncs, so make those cheap rather than appends */
    uint64_t usual_size;  /* about how much log there is between trims */
    tp_event *wants_care; /* signalled when tp_log_tend has work */
    tp_event *reached;    /* signalled as tp_log_watch asks, and when the disk is full */
    uint64_t writes;      /* for the lineage of new segments */
    tp_segments *mirror;  /* NULL if there is none; it must outlast the log */
} tp_log_settings;

typedef struct {
    tp_segments segments;
    tp_segments *mirror;
    _Atomic tp_lsn mirror_keeps_from; /* besides what the log keeps; 0 is nothing more */
    tp_halt *halt;
    tp_segment_style style;
    size_t max_segment_size;
    tp_log_alarm care_alarm;
    tp_log_alarm watch_alarm;
    tp_lsn opened_at;

    alignas(TP_CACHE_LINE) tp_mutex append_mutex;
    _Atomic tp_lsn tail;
    _Atomic tp_lsn written;
    /* Where the latest frame that was appended as a commit ends. */
    _Atomic tp_lsn committed;
    tp_counter commits;
    tp_segment *current;
    tp_lsn current_end;
    alignas(TP_CACHE_LINE) uint8_t *pending; /* the bytes from `written` to `tail` */
    tp_segment *sealed;                      /* full but not yet synced */
    atomic_size_t sealed_count;
    bool directory_changed;
    atomic_bool failed;
    atomic_bool wants_trimming; /* it has met a full disk; cleared by whoever acts on that */

    alignas(TP_CACHE_LINE) _Atomic tp_lsn durable;
    atomic_bool syncing;
    tp_event synced;
    tp_counter syncs;
    /* Only whoever is syncing uses these. */
    uint64_t synced_commits;
    uint64_t expected_commits; /* once all whom the last sync released have committed again */
    uint64_t synced_at_us;
    uint64_t gather_until_us;
    unsigned syncs_without_gathering;

    alignas(TP_CACHE_LINE) tp_mutex spare_mutex;
    atomic_bool wants_spare;
    tp_segment *spare;
    size_t next_segment_size;
    tp_lineage lineage; /* of the next segment */
    /* Of a sealed segment and its twin; unmapping is too slow for an appender. */
    uint8_t *old_mappings[2];
    size_t old_mapping_size;
} tp_log;

/* `log` starts zeroed, and needs tp_log_close even after a failure. It takes no appends until
 * tp_log_replay has found its end. */
tp_status tp_log_open(tp_log *log, const tp_file *database_directory, uint64_t database_id,
                      const tp_log_settings *settings, tp_halt *halt);
void tp_log_close(tp_log *log);

/* Everything before `end` is durable, and nothing follows. It begins an era. */
tp_status tp_log_start_at(tp_log *log, tp_lsn end);

/* Makes a frame a commit. `publish` runs once the frame has its place, before `committed` moves and
 * before any later frame, so commits become visible whole and in the log's order. */
typedef struct tp_commit_hook {
    void (*publish)(struct tp_commit_hook *hook, tp_lsn end);
} tp_commit_hook;

/* Appends whole records as one frame, and gives its start and end. `hook` may be NULL. */
tp_status tp_log_append(tp_log *log, tp_bytes body, tp_commit_hook *hook, tp_lsn *start,
                        tp_lsn *end);

/* Returns once everything before `lsn` is durable. */
tp_status tp_log_make_durable(tp_log *log, tp_lsn lsn);

/* If the bytes at `lsn` are not in their file yet, puts up to `size` of them in `bytes`. Otherwise
 * leaves that empty, and says how far the files go. */
tp_status tp_log_read_pending(tp_log *log, tp_lsn lsn, size_t size, tp_buffer *bytes,
                              tp_lsn *written);

/* Asks for the `reached` event once the tail is at `lsn`. Check the tail afterwards. */
static inline void tp_log_watch(tp_log *log, tp_lsn lsn)
{
    atomic_store(&log->watch_alarm.at, lsn);
}

/* Does the slow chores that would otherwise fall to an appender, who also meets their errors. */
void tp_log_tend(tp_log *log);

/* Removes the segments that end at or before `lsn`, less those that the mirror keeps. One thread
 * at a time. */
tp_status tp_log_trim(tp_log *log, tp_lsn lsn);

/* The first position that the mirror must hold, when the log must hold `lsn`. */
static inline tp_lsn tp_log_mirror_start(tp_log *log, tp_lsn lsn)
{
    tp_lsn kept = atomic_load(&log->mirror_keeps_from);
    return kept != 0 ? tp_min(kept, lsn) : lsn;
}

/* A failed write or sync is final: the kernel may have dropped the dirty pages, so a retry could
 * report success for bytes that never reached the disk. Returns `status`. */
static inline tp_status tp_log_fail(tp_log *log, tp_status status)
{
    tp_halt_raise(log->halt, status);
    atomic_store(&log->failed, true);
    return status;
}

/* The bytes of frames that have not been trimmed. */
uint64_t tp_log_size(tp_log *log);

#endif
