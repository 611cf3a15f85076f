#include "txn/large.h"

typedef struct {
    uint64_t id;
    tp_lsn commit;
    tp_lsn log_start;
} entry;

static entry *entries_of(const tp_large_txns *large)
{
    return TP_ITEMS(&large->entries, entry);
}

static size_t count_below(const tp_large_txns *large, uint64_t id)
{
    return tp_count_below(entries_of(large), atomic_load(&large->count), sizeof(entry), id);
}

tp_status tp_large_add(tp_large_txns *large, uint64_t id, tp_lsn log_start)
{
    const entry added = {id, TP_UNCOMMITTED, log_start};
    tp_mutex_lock(&large->mutex);
    tp_status rc = tp_buffer_append(&large->entries, &added, sizeof added);
    if (rc == TP_OK) {
        size_t index = count_below(large, id);
        entry *at = entries_of(large) + index;
        memmove(at + 1, at, (atomic_fetch_add(&large->count, 1) - index) * sizeof added);
        *at = added;
    }
    tp_mutex_unlock(&large->mutex);
    return rc;
}

void tp_large_stamp(tp_large_txns *large, uint64_t id, tp_lsn commit)
{
    tp_mutex_lock(&large->mutex);
    entries_of(large)[count_below(large, id)].commit = commit;
    tp_mutex_unlock(&large->mutex);
}

bool tp_large_is_unseen(tp_large_txns *large, uint64_t id, tp_lsn lsn)
{
    if (atomic_load(&large->count) == 0)
        return false;
    tp_mutex_lock(&large->mutex);
    size_t index = count_below(large, id);
    bool unseen = index < atomic_load(&large->count) && entries_of(large)[index].id == id &&
                  entries_of(large)[index].commit > lsn;
    tp_mutex_unlock(&large->mutex);
    return unseen;
}

void tp_large_forget(tp_large_txns *large, const tp_id_set *seen_by_all, tp_lsn seen_until)
{
    size_t kept = 0;
    tp_mutex_lock(&large->mutex);
    for (size_t i = 0; i < atomic_load(&large->count); i++) {
        entry listed = entries_of(large)[i];
        if (listed.commit > seen_until && !tp_id_set_has(seen_by_all, listed.id))
            entries_of(large)[kept++] = listed;
    }
    atomic_store(&large->count, kept);
    large->entries.size = kept * sizeof(entry);
    tp_mutex_unlock(&large->mutex);
}

tp_lsn tp_large_log_start(tp_large_txns *large)
{
    tp_lsn start = TP_NO_LSN;
    tp_mutex_lock(&large->mutex);
    for (size_t i = 0; i < atomic_load(&large->count); i++)
        start = tp_min(start, entries_of(large)[i].log_start);
    tp_mutex_unlock(&large->mutex);
    return start;
}
