#include "txn/versions.h"

/* Misses in the aged table are taken for this many versions at once, where it is large. */
#define LOOKAHEAD 32
#define LOOKAHEAD_LINKS 3
#define LEAST_AGED_FOR_LOOKAHEAD 16

static tp_old_version *version_of(tp_hash_link *link)
{
    return TP_CONTAINER_OF(link, tp_old_version, link);
}

static tp_lsn commit_of(const tp_old_version *version)
{
    return atomic_load_explicit(&version->commit, memory_order_relaxed);
}

static bool is_undone(const tp_old_version *version)
{
    return atomic_load_explicit(&version->undone, memory_order_relaxed);
}

static bool is_live_write_of(const tp_old_version *version, uint64_t writer)
{
    return version != NULL && version->writer == writer && !is_undone(version);
}

static void push(tp_version_list *list, tp_old_version *version)
{
    version->next = list->first;
    list->first = version;
    if (list->last == NULL)
        list->last = version;
    list->bytes += tp_version_size(version);
}

void tp_version_list_move(tp_version_list *to, tp_version_list *from)
{
    if (from->first == NULL)
        return;
    from->last->next = to->first;
    *to = (tp_version_list){from->first, to->last != NULL ? to->last : from->last,
                            to->bytes + from->bytes};
    *from = (tp_version_list){0};
}

/* The key's newest version in one of a shard's tables, or NULL. */
static inline tp_old_version *find(tp_hash_table *table, uint64_t hash, tp_tree_id tree,
                                   tp_bytes key)
{
    for (tp_hash_link *link = *tp_hash_chain(table, hash); link != NULL; link = link->next) {
        tp_old_version *version = version_of(link);
        if (link->hash == hash && version->tree == tree &&
            tp_bytes_equal(tp_version_key(version), key))
            return version;
    }
    return NULL;
}

/* Latches the key's shard, and returns its newest version or NULL. */
static tp_old_version *enter(tp_version_shard *shard, uint64_t hash, tp_tree_id tree, tp_bytes key)
{
    tp_mutex_lock(&shard->latch);
    tp_old_version *version = find(&shard->recent, hash, tree, key);
    return version == NULL && shard->has_aged ? find(&shard->aged, hash, tree, key) : version;
}

/* The next in the chain, which `older` links only within one part. */
static inline tp_old_version *predecessor(tp_version_shard *shard, const tp_old_version *version)
{
    if (version->older != NULL || version->is_aged || TP_LIKELY(!shard->has_aged))
        return version->older;
    return find(&shard->aged, version->link.hash, version->tree, tp_version_key(version));
}

/* `newest` is the key's in that table so far, or NULL. */
static inline void link_in(tp_hash_table *table, tp_old_version *version, tp_old_version *newest)
{
    version->older = newest;
    version->newer = NULL;
    if (newest == NULL) {
        tp_hash_add(table, &version->link);
    } else {
        newest->newer = version;
        tp_hash_replace(table, &newest->link, &version->link);
    }
}

static inline void link_out(tp_hash_table *table, tp_old_version *version)
{
    if (version->older != NULL)
        version->older->newer = version->newer;
    if (version->newer != NULL)
        version->newer->older = version->older;
    else if (version->older != NULL)
        tp_hash_replace(table, &version->link, &version->older->link);
    else
        tp_hash_remove(table, &version->link);
}

tp_status tp_versions_add(tp_versions *versions, tp_version_list *list, tp_version_stock *stock,
                          uint64_t writer, tp_tree_id tree, tp_bytes key, const tp_image *before)
{
    uint64_t hash = tp_version_hash(tree, key);
    tp_version_shard *shard = tp_version_shard_of(versions, hash);
    tp_prefetch_to_write(shard);
    tp_old_version *version =
        tp_version_allocate(stock, sizeof *version + key.size + before->value.size);
    if (version == NULL)
        return TP_NO_MEMORY;
    version->link.hash = hash;
    version->writer = writer;
    atomic_init(&version->commit, TP_UNCOMMITTED);
    version->least_survey = 0;
    version->mark = before->mark;
    version->tree = tree;
    version->value_size = (uint32_t)before->value.size;
    version->key_size = (uint16_t)key.size;
    version->exists = before->exists;
    version->is_aged = false;
    atomic_init(&version->undone, false);
    tp_bytes_put(tp_bytes_put(version->bytes, key), before->value);

    tp_mutex_lock(&shard->latch);
    tp_old_version *newest = find(&shard->recent, hash, tree, key);
    bool is_needed = !is_live_write_of(newest, writer);
    if (is_needed)
        link_in(&shard->recent, version, newest);
    tp_counter_add(&shard->count, is_needed);
    tp_mutex_unlock(&shard->latch);
    if (is_needed)
        push(list, version);
    else
        tp_version_give_back(stock, version);
    return TP_OK;
}

void tp_version_list_undo(tp_version_list *list, const tp_old_version *until)
{
    for (tp_old_version *version = list->first; version != until; version = version->next)
        atomic_store_explicit(&version->undone, true, memory_order_relaxed);
}

void tp_version_list_stamp(tp_version_list *list, tp_lsn commit)
{
    for (tp_old_version *version = list->first; version != NULL; version = version->next)
        atomic_store_explicit(&version->commit, commit, memory_order_relaxed);
}

tp_status tp_versions_rewind(tp_versions *versions, tp_tree_id tree, tp_bytes key, tp_lsn lsn,
                             uint64_t reader, tp_row *row, bool *is_own)
{
    uint64_t hash = tp_version_hash(tree, key);
    tp_version_shard *shard = tp_version_shard_of(versions, hash);
    const tp_old_version *version = enter(shard, hash, tree, key);
    const tp_old_version *seen = NULL;
    *is_own = is_live_write_of(version, reader);
    for (; !*is_own && version != NULL && commit_of(version) > lsn;
         version = predecessor(shard, version))
        seen = version;
    tp_status rc = TP_OK;
    if (seen != NULL) {
        row->exists = seen->exists;
        row->mark = seen->mark;
        rc = tp_buffer_set(&row->value, (tp_bytes){seen->bytes + seen->key_size, seen->value_size});
    }
    tp_mutex_unlock(&shard->latch);
    return rc;
}

uint64_t tp_versions_changer(tp_versions *versions, tp_tree_id tree, tp_bytes key, tp_lsn lsn,
                             uint64_t reader)
{
    uint64_t hash = tp_version_hash(tree, key);
    tp_version_shard *shard = tp_version_shard_of(versions, hash);
    uint64_t changer = 0;
    for (const tp_old_version *version = enter(shard, hash, tree, key);
         changer == 0 && version != NULL && commit_of(version) > lsn;
         version = predecessor(shard, version)) {
        if (version->writer != reader && !is_undone(version))
            changer = version->writer;
    }
    tp_mutex_unlock(&shard->latch);
    return changer;
}

static void unlink_version(tp_version_shard *shard, tp_old_version *version, tp_old_version *older,
                           const tp_survey *survey)
{
    if (older != NULL) {
        older->least_survey =
            tp_max(older->least_survey, survey->number); /* it takes our readers */
        /* Whoever does not see the older one did not see this one either, and must still find that
         * the key has changed. */
        if (!is_undone(version) && is_undone(older)) {
            older->writer = version->writer;
            atomic_store_explicit(&older->undone, false, memory_order_relaxed);
        }
    }
    link_out(version->is_aged ? &shard->aged : &shard->recent, version);
    if (version->is_aged)
        shard->has_aged = shard->aged.count > 0;
    tp_counter_add(&shard->count, (uint64_t)-1);
}

/* V3. Only the oldest of the recent part can move without upsetting the order. */
static void age(tp_version_shard *shard, tp_old_version *version, tp_old_version *older)
{
    if (version->is_aged || version->older != NULL)
        return;
    link_out(&shard->recent, version);
    link_in(&shard->aged, version, older);
    version->is_aged = true;
    shard->has_aged = true;
}

/* What a search of a large aged table for this hash reads after `steps` other things, or NULL. */
static const void *later_stop(tp_versions *versions, uint64_t hash, unsigned steps)
{
    tp_version_shard *shard = tp_version_shard_of(versions, hash);
    const void *stop = NULL;
    tp_mutex_lock(&shard->latch);
    if (shard->has_aged && shard->aged.count >= LEAST_AGED_FOR_LOOKAHEAD) {
        tp_hash_link *const *chain = tp_hash_chain(&shard->aged, hash);
        const tp_hash_link *link = steps > 0 ? *chain : NULL;
        for (unsigned step = 1; step < steps && link != NULL; step++)
            link = link->hash != hash ? link->next : NULL;
        stop = steps > 0 ? (const void *)link : (const void *)chain;
    }
    tp_mutex_unlock(&shard->latch);
    return stop;
}

/* Taking a latch waits for the fetches before it, so each round first lists them all. */
static void look_ahead(tp_versions *versions, const tp_old_version *first)
{
    if (later_stop(versions, first->link.hash, 0) == NULL)
        return;
    for (unsigned steps = 0; steps <= LOOKAHEAD_LINKS; steps++) {
        const char *stops[LOOKAHEAD];
        size_t count = 0;
        const tp_old_version *version = first;
        for (size_t i = 0; i < LOOKAHEAD && version != NULL; i++, version = version->next) {
            stops[count] = later_stop(versions, version->link.hash, steps);
            count += stops[count] != NULL;
        }
        for (size_t i = 0; i < count; i++) {
            tp_prefetch(stops[i]);
            if (steps > 0)
                tp_prefetch(stops[i] + offsetof(tp_old_version, bytes));
        }
    }
}

static void keep_for(const tp_sighting *snapshot, tp_old_version *version)
{
    tp_presence *presence = snapshot->presence;
    tp_mutex_lock(&presence->kept_mutex);
    /* The presence may have moved on to a later snapshot. The earlier time then gets the list
     * looked at again. */
    if (presence->kept == NULL || snapshot->lsn < atomic_load(&presence->kept_for))
        atomic_store(&presence->kept_for, snapshot->lsn);
    version->next = presence->kept;
    presence->kept = version;
    tp_mutex_unlock(&presence->kept_mutex);
}

void tp_versions_collect(tp_versions *versions, tp_version_list *list, tp_version_stock *stock,
                         const tp_survey *survey)
{
    tp_old_version *next = list->first;
    *list = (tp_version_list){0};
    for (size_t done = 0; next != NULL; done++) {
        if (done % LOOKAHEAD == 0)
            look_ahead(versions, next);
        tp_old_version *version = next;
        next = version->next;
        if (next != NULL)
            tp_prefetch_to_write(tp_version_shard_of(versions, next->link.hash));
        tp_version_shard *shard = tp_version_shard_of(versions, version->link.hash);
        tp_mutex_lock(&shard->latch);
        tp_old_version *older = predecessor(shard, version);
        tp_lsn since = older != NULL ? commit_of(older) : 0;
        const tp_sighting *snapshot = tp_survey_find(survey, since, commit_of(version));
        /* A later snapshot cannot need an undone version: the tree has that value again. */
        bool too_recent = (commit_of(version) > survey->limit && !is_undone(version)) ||
                          survey->number < version->least_survey;
        if (snapshot != NULL)
            age(shard, version, older);
        else if (!too_recent)
            unlink_version(shard, version, older, survey);
        tp_mutex_unlock(&shard->latch);
        if (snapshot != NULL)
            keep_for(snapshot, version);
        else if (too_recent)
            push(list, version);
        else
            tp_version_give_back(stock, version);
    }
}

void tp_versions_take_unneeded(tp_timeline *timeline, tp_version_list *list)
{
    for (tp_presence *presence = tp_registry_first(&timeline->presences); presence != NULL;
         presence = tp_member_next(&presence->member)) {
        tp_lsn kept_for = atomic_load(&presence->kept_for);
        if (kept_for == 0 || kept_for == atomic_load(&presence->snapshot))
            continue;
        tp_mutex_lock(&presence->kept_mutex);
        tp_old_version *next = presence->kept;
        presence->kept = NULL;
        atomic_store(&presence->kept_for, 0);
        tp_mutex_unlock(&presence->kept_mutex);
        while (next != NULL) {
            tp_old_version *version = next;
            next = version->next;
            push(list, version);
        }
    }
}

uint64_t tp_versions_count(const tp_versions *versions)
{
    uint64_t count = 0;
    for (size_t i = 0; i < TP_COUNT_OF(versions->shards); i++)
        count += tp_counter_read(&versions->shards[i].count);
    return count;
}

static void free_chains(tp_hash_table *table)
{
    tp_hash_link *link = tp_hash_extract(table, NULL, NULL);
    while (link != NULL) {
        tp_old_version *version = version_of(link);
        link = link->next;
        while (version != NULL) {
            tp_old_version *older = version->older;
            free(version);
            version = older;
        }
    }
}

void tp_versions_close(tp_versions *versions)
{
    for (size_t i = 0; i < TP_COUNT_OF(versions->shards); i++) {
        free_chains(&versions->shards[i].recent);
        free_chains(&versions->shards[i].aged);
    }
}
