/* record.h: the log's records. They are logical: they name tables and keys, never pages. */
#ifndef TP_LOG_RECORD_H
#define TP_LOG_RECORD_H

#include "base/memory.h"

/* A position in the log: the number of bytes before it, plus TP_FIRST_LSN. 0 is none. */
typedef uint64_t tp_lsn;
#define TP_FIRST_LSN ((tp_lsn)1)

/* A transaction's records travel in frames, each of which starts with BEGIN or RESUME.
 * Compensation is never undone; each such record cancels the newest change not yet cancelled. */
typedef enum {
    TP_RECORD_BEGIN = 1,       /* B(txn) */
    TP_RECORD_RESUME = 2,      /* txn goes on from its `previous` frame */
    TP_RECORD_INSERT = 3,      /* I(tree, key, after) */
    TP_RECORD_UPDATE = 4,      /* U(tree, key, before, after) */
    TP_RECORD_DELETE = 5,      /* D(tree, key, before) */
    TP_RECORD_UNDO_SET = 6,    /* compensation: (tree, key) holds `after` again */
    TP_RECORD_UNDO_REMOVE = 7, /* compensation: (tree, key) is absent again */
    TP_RECORD_COMMIT = 8,      /* C, at `time_us` */
    TP_RECORD_ABORT = 9,       /* A: every change has been compensated */
    TP_RECORD_CHECKPOINT = 10, /* CK; the payload is a list of tp_open_txn */
    TP_RECORD_DUMP = 11,       /* a backup was taken here; the payload describes it */
    TP_RECORD_READY = 12,      /* the transaction is prepared; the payload has its id and locks */
} tp_record_type;

typedef struct {
    tp_record_type type;
    uint32_t tree;
    uint64_t txn;
    tp_lsn previous;
    uint64_t time_us;
    tp_bytes key;
    tp_bytes mark; /* the one that the row had before the change; opaque here */
    tp_bytes before;
    tp_bytes after; /* in a decoded UPDATE only the part that differs: see tp_record_after */
    size_t same_front;
    size_t same_back;
    tp_bytes payload;
} tp_record;

static inline bool tp_record_is_change(tp_record_type type)
{
    return type == TP_RECORD_INSERT || type == TP_RECORD_UPDATE || type == TP_RECORD_DELETE;
}

static inline bool tp_record_is_compensation(tp_record_type type)
{
    return type == TP_RECORD_UNDO_SET || type == TP_RECORD_UNDO_REMOVE;
}

/* On failure `out` is unchanged. */
tp_status tp_record_append(tp_buffer *out, const tp_record *record);

/* Reads the next record, which points into the decoder's bytes. False if they are malformed. */
bool tp_record_decode(tp_decoder *decoder, tp_record *record);

/* A decoded record's whole new value, assembled in `scratch` if need be. */
tp_status tp_record_after(const tp_record *record, tp_buffer *scratch, tp_bytes *after);

/* A transaction with records in the log, and no end yet. */
typedef struct {
    uint64_t id;
    tp_lsn first_frame;
    tp_lsn last_frame;
} tp_open_txn;

#endif
