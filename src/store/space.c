#include "store/space.h"

#include <inttypes.h>

#include "base/hash.h"

#define MAX_CHUNKS (((size_t)1 << 31) / TP_CHUNK_ENTRIES)

static size_t page_limit(const tp_space *space)
{
    return tp_space_chunk_count(space) * TP_CHUNK_ENTRIES;
}

static tp_page_entry *live_entry(const tp_space *space, size_t page)
{
    return &tp_space_chunk(space, page / TP_CHUNK_ENTRIES)->live->entries[page % TP_CHUNK_ENTRIES];
}

static void spoil_locked(tp_space *space, tp_status status)
{
    if (space->staging && space->spoiled.status == TP_OK)
        tp_error_save(&space->spoiled, status);
}

void tp_space_spoil(tp_space *space, tp_status status)
{
    tp_mutex_lock(&space->mutex);
    spoil_locked(space, status);
    tp_mutex_unlock(&space->mutex);
}

/* An entry to change in the current epoch. Without memory for S3 it is the checkpoint that fails,
 * not the caller, who may be rolling back. */
static tp_page_entry *entry_to_change(tp_space *space, tp_page page)
{
    size_t index = page / TP_CHUNK_ENTRIES;
    tp_chunk *chunk = tp_space_chunk(space, index);
    if (space->staging && chunk->frozen == NULL && index >= space->saved_chunk_count &&
        index < space->staged_chunk_count) {
        chunk->frozen = tp_alloc(sizeof *chunk->frozen);
        if (chunk->frozen != NULL)
            *chunk->frozen = *chunk->live;
        else
            spoil_locked(space, TP_NO_MEMORY);
    }
    chunk->changed = true;
    return live_entry(space, page);
}

tp_status tp_space_add_chunk(tp_space *space)
{
    if (tp_space_chunk_count(space) >= MAX_CHUNKS)
        return TP_FAIL(TP_NO_SPACE, "the database has reached its limit of 16 TiB");
    tp_chunk chunk = {.live = tp_alloc_zeroed(sizeof *chunk.live), .changed = true};
    if (chunk.live == NULL)
        return TP_NO_MEMORY;
    tp_status rc = tp_buffer_append(&space->chunks, &chunk, sizeof chunk);
    if (rc != TP_OK)
        free(chunk.live);
    return rc;
}

void tp_space_link_free(tp_space *space, size_t chunk)
{
    size_t first = tp_max(chunk * TP_CHUNK_ENTRIES, 1);
    for (size_t page = (chunk + 1) * TP_CHUNK_ENTRIES - 1; page >= first; page--) {
        tp_page_entry *entry = live_entry(space, page);
        if (entry->kind == TP_PAGE_FREE) {
            entry->next = space->first_free;
            space->first_free = (tp_page)page;
        }
    }
}

tp_status tp_space_allocate(tp_space *space, tp_tree_id owner, tp_page_kind kind, tp_page next,
                            tp_page *page)
{
    tp_status rc = TP_OK;
    tp_mutex_lock(&space->mutex);
    if (space->first_free == 0) {
        rc = tp_space_add_chunk(space);
        if (rc != TP_OK)
            goto out;
        tp_space_link_free(space, tp_space_chunk_count(space) - 1);
    }
    *page = space->first_free;
    tp_page_entry *entry = entry_to_change(space, *page);
    space->first_free = entry->next;
    *entry = (tp_page_entry){.owner = owner, .next = next, .kind = (uint16_t)kind};
    tp_space_chunk(space, *page / TP_CHUNK_ENTRIES)->owners |= tp_owner_bit(owner);
    tp_counter_add(&space->used_pages, 1);
out:
    tp_mutex_unlock(&space->mutex);
    return rc;
}

tp_page tp_space_release(tp_space *space, tp_page page)
{
    tp_page next = 0;
    tp_mutex_lock(&space->mutex);
    /* Page numbers come from the file, so a wrong one is bad input rather than our bug. */
    if (page < page_limit(space) && live_entry(space, page)->kind != TP_PAGE_FREE) {
        tp_page_entry *entry = entry_to_change(space, page);
        next = entry->next;
        tp_blocks_drop(&space->blocks, entry->block);
        *entry = (tp_page_entry){.next = space->first_free};
        space->first_free = page;
        tp_counter_add(&space->used_pages, (uint64_t)-1);
    }
    tp_mutex_unlock(&space->mutex);
    return next;
}

size_t tp_space_page_limit(tp_space *space)
{
    tp_mutex_lock(&space->mutex);
    size_t limit = page_limit(space);
    tp_mutex_unlock(&space->mutex);
    return limit;
}

tp_page_entry tp_space_entry(tp_space *space, tp_page page)
{
    tp_mutex_lock(&space->mutex);
    tp_page_entry entry = page < page_limit(space) ? *live_entry(space, page) : (tp_page_entry){0};
    tp_mutex_unlock(&space->mutex);
    return entry;
}

bool tp_space_next_used(tp_space *space, const tp_tree_id *owner, tp_page *page,
                        tp_page_entry *entry)
{
    uint64_t owners = owner != NULL ? tp_owner_bit(*owner) : UINT64_MAX;
    bool found = false;
    bool more = true;
    /* A chunk for each turn of the mutex, which page reads need as well. */
    for (size_t next = (size_t)*page + 1; more && !found;) {
        size_t index = next / TP_CHUNK_ENTRIES;
        size_t end = (index + 1) * TP_CHUNK_ENTRIES;
        tp_mutex_lock(&space->mutex);
        more = index < tp_space_chunk_count(space);
        if (!more || (tp_space_chunk(space, index)->owners & owners) == 0)
            next = end;
        for (; next < end && !found; next++) {
            *entry = *live_entry(space, next);
            *page = (tp_page)next;
            found = entry->kind != TP_PAGE_FREE && (owner == NULL || entry->owner == *owner);
        }
        tp_mutex_unlock(&space->mutex);
    }
    return found;
}

tp_status tp_page_damage(const tp_file *file, tp_page page, tp_block block, const char *what)
{
    if (block == 0)
        return TP_FAIL(TP_CORRUPT, "%s is damaged: page %" PRIu32 " %s", file->path, page, what);
    return TP_FAIL(TP_CORRUPT, "%s is damaged: page %" PRIu32 ", at byte %" PRIu64 ", %s",
                   file->path, page, tp_block_offset(block), what);
}

tp_status tp_space_damage(tp_space *space, tp_page page, const char *what)
{
    return tp_page_damage(&space->file, page, tp_space_entry(space, page).block, what);
}

tp_status tp_space_read(tp_space *space, tp_page page, const tp_page_entry *entry, void *data)
{
    if (entry->block == 0)
        return tp_space_damage(space, page, "is referred to but does not exist");
    atomic_fetch_add_explicit(&space->reads, 1, memory_order_relaxed);
    tp_status rc = tp_file_read(&space->file, data, TP_PAGE_SIZE, tp_block_offset(entry->block));
    if (rc == TP_OK && tp_hash((tp_bytes){data, TP_PAGE_SIZE}, 0) != entry->checksum)
        rc = tp_space_damage(space, page, "fails its checksum");
    return rc;
}

static void move_page(tp_space *space, const tp_page_change *change, tp_block_ref to)
{
    tp_page page = change->page;
    bool is_staged = space->staging && change->epoch < atomic_load(&space->epoch);
    tp_page_entry *entry = is_staged ? live_entry(space, page) : entry_to_change(space, page);
    tp_block old = entry->block;
    entry->block = to.block;
    entry->checksum = to.checksum;
    entry->has_ghosts = change->has_ghosts;
    tp_blocks_drop(&space->blocks, old);
    if (is_staged) {
        tp_chunk *chunk = tp_space_chunk(space, page / TP_CHUNK_ENTRIES);
        chunk->staged = true;
        if (chunk->frozen != NULL)
            chunk->frozen->entries[page % TP_CHUNK_ENTRIES] = *entry;
        tp_blocks_restage(&space->blocks, old, to.block);
    }
    tp_counter_add(&space->writes, 1);
}

/* One call for each run of blocks that follow each other. */
static tp_status write_runs(tp_space *space, const tp_block_ref *to, size_t count,
                            const uint8_t *images)
{
    tp_status rc = TP_OK;
    for (size_t first = 0, end = 1; first < count && rc == TP_OK; first = end++) {
        while (end < count && to[end].block == to[end - 1].block + 1)
            end++;
        rc = tp_file_write(&space->file, images + first * TP_PAGE_SIZE,
                           (end - first) * TP_PAGE_SIZE, tp_block_offset(to[first].block));
    }
    return rc;
}

tp_status tp_space_write(tp_space *space, const tp_page_change *changes, size_t count,
                         const void *images)
{
    TP_ASSERT(count <= TP_MOST_PAGES_A_WRITE);
    tp_block_ref to[TP_MOST_PAGES_A_WRITE];
    for (size_t i = 0; i < count; i++) {
        tp_bytes image = {(const uint8_t *)images + i * TP_PAGE_SIZE, TP_PAGE_SIZE};
        to[i] = (tp_block_ref){.checksum = tp_hash(image, 0)};
    }
    tp_status rc = TP_OK;
    tp_mutex_lock(&space->mutex);
    for (size_t i = 0; i < count && rc == TP_OK; i++)
        rc = tp_blocks_take(&space->blocks, &to[i].block);
    tp_mutex_unlock(&space->mutex);

    if (rc == TP_OK)
        rc = write_runs(space, to, count, images);

    tp_mutex_lock(&space->mutex);
    for (size_t i = 0; i < count; i++) {
        if (rc == TP_OK)
            move_page(space, &changes[i], to[i]);
        else
            tp_blocks_drop(&space->blocks, to[i].block);
    }
    tp_mutex_unlock(&space->mutex);
    return rc;
}
