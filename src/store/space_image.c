/* space_image.c: the page table on disk. The root record points to a chain of index blocks, which
 * point to the chunks. A checkpoint writes the chunks that changed, and the whole index. */
#include <inttypes.h>

#include "base/hash.h"
#include "store/space.h"

#define BLOCKS_A_SLICE (4 * TP_MIB / TP_PAGE_SIZE)

static tp_status table_damage(const tp_space *space, tp_block block, const char *what)
{
    return TP_FAIL(TP_CORRUPT, "%s is damaged: the page table's block at byte %" PRIu64 " %s",
                   space->file.path, tp_block_offset(block), what);
}

static tp_status read_block(const tp_space *space, tp_block_ref ref, void *data)
{
    tp_status rc = tp_file_read(&space->file, data, TP_PAGE_SIZE, tp_block_offset(ref.block));
    if (rc == TP_OK && tp_hash((tp_bytes){data, TP_PAGE_SIZE}, 0) != ref.checksum)
        rc = table_damage(space, ref.block, "fails its checksum");
    return rc;
}

/* Reads the saved table. `visit` gets each block of it; `image` is NULL for those of the index. */
typedef tp_status (*image_visitor)(tp_space *space, tp_block_ref ref, const tp_chunk_image *image);

static tp_status walk_image(tp_space *space, image_visitor visit)
{
    tp_index_image index = {.next = space->root.index};
    tp_chunk_image image;
    tp_status rc = TP_OK;
    for (size_t i = 0; i < space->root.chunk_count && rc == TP_OK; i++) {
        if (i % TP_INDEX_ENTRIES == 0) {
            tp_block_ref ref = index.next;
            rc = read_block(space, ref, &index);
            if (rc == TP_OK && visit != NULL)
                rc = visit(space, ref, NULL);
        }
        if (rc == TP_OK)
            rc = read_block(space, index.chunks[i % TP_INDEX_ENTRIES], &image);
        if (rc == TP_OK && visit != NULL)
            rc = visit(space, index.chunks[i % TP_INDEX_ENTRIES], &image);
    }
    return rc;
}

static tp_status adopt(tp_space *space, tp_block block, tp_block referrer)
{
    tp_status rc = tp_blocks_adopt(&space->blocks, block);
    return rc == TP_EXISTS ? table_damage(space, referrer, "gives one block two uses") : rc;
}

static tp_status load_block(tp_space *space, tp_block_ref ref, const tp_chunk_image *image)
{
    tp_status rc = adopt(space, ref.block, ref.block);
    if (rc != TP_OK)
        return rc;
    if (image == NULL)
        return tp_buffer_append(&space->index_blocks, &ref.block, sizeof ref.block);
    rc = tp_space_add_chunk(space);
    if (rc != TP_OK)
        return rc;
    tp_chunk *chunk = tp_space_chunk(space, tp_space_chunk_count(space) - 1);
    *chunk->live = *image;
    chunk->saved = ref;
    chunk->changed = false;
    for (size_t i = 0; i < TP_CHUNK_ENTRIES && rc == TP_OK; i++) {
        if (image->entries[i].kind != TP_PAGE_FREE) {
            rc = adopt(space, image->entries[i].block, ref.block);
            chunk->owners |= tp_owner_bit(image->entries[i].owner);
            tp_counter_add(&space->used_pages, 1);
        }
    }
    return rc;
}

tp_status tp_space_create(const tp_file *directory)
{
    uint64_t database_id;
    if (directory->os->random(directory->os, &database_id, sizeof database_id) != 0)
        return TP_FAIL(TP_IO, "cannot get random bytes for the identity of %s", directory->path);
    tp_root root;
    tp_root_init(&root, database_id);

    tp_file file;
    tp_status rc = tp_file_open(directory, TP_NEW_DATA_FILE, TP_OPEN_NEW, &file);
    if (rc == TP_OK)
        rc = tp_root_store(&file, &root);
    if (rc == TP_OK)
        rc = tp_directory_rename(directory, &file, TP_DATA_FILE);
    tp_file_close(&file);
    return rc;
}

tp_status tp_space_open(tp_space *space, const tp_file *directory, tp_halt *halt)
{
    space->halt = halt;
    atomic_store(&space->epoch, 1);
    tp_status rc = tp_file_open(directory, TP_DATA_FILE, TP_OPEN_EXISTING, &space->file);
    if (rc == TP_OK)
        rc = tp_root_load(&space->file, &space->root);
    for (tp_block copy = 0; copy < TP_ROOT_COPIES && rc == TP_OK; copy++)
        rc = tp_blocks_adopt(&space->blocks, copy);
    if (rc == TP_OK)
        rc = walk_image(space, load_block);
    for (size_t i = tp_space_chunk_count(space); i > 0 && rc == TP_OK; i--)
        tp_space_link_free(space, i - 1);
    return rc;
}

void tp_space_close(tp_space *space)
{
    for (size_t i = 0; i < tp_space_chunk_count(space); i++) {
        free(tp_space_chunk(space, i)->live);
        free(tp_space_chunk(space, i)->frozen);
    }
    tp_buffer_free(&space->chunks);
    tp_buffer_free(&space->index_blocks);
    tp_blocks_free(&space->blocks);
    tp_file_close(&space->file);
}

void tp_space_freeze(tp_space *space)
{
    tp_mutex_lock(&space->mutex);
    TP_ASSERT(!space->staging);
    space->staging = true;
    space->spoiled.status = TP_OK;
    space->saved_chunk_count = 0;
    space->staged_chunk_count = tp_space_chunk_count(space);
    for (size_t i = 0; i < space->staged_chunk_count; i++) {
        tp_chunk *chunk = tp_space_chunk(space, i);
        chunk->staged = chunk->changed;
        chunk->changed = false;
    }
    tp_blocks_stage(&space->blocks);
    atomic_fetch_add(&space->epoch, 1);
    tp_mutex_unlock(&space->mutex);
}

/* Writes a block of the table in place of `ref`. After a failure, `ref` names a useless block. */
static tp_status replace_block(tp_space *space, const void *data, tp_block_ref *ref)
{
    tp_block fresh;
    tp_mutex_lock(&space->mutex);
    tp_status rc = tp_blocks_take(&space->blocks, &fresh);
    if (rc == TP_OK) {
        tp_blocks_drop(&space->blocks, ref->block);
        tp_blocks_restage(&space->blocks, ref->block, fresh);
    }
    tp_mutex_unlock(&space->mutex);
    if (rc != TP_OK)
        return rc;
    *ref = (tp_block_ref){.checksum = tp_hash((tp_bytes){data, TP_PAGE_SIZE}, 0), .block = fresh};
    return tp_file_write(&space->file, data, TP_PAGE_SIZE, tp_block_offset(fresh));
}

/* The array of chunks may move whenever the mutex is free, so no pointer into it is kept. */
static tp_status save_chunk(tp_space *space, size_t index, tp_block_ref *ref)
{
    tp_chunk_image image;
    tp_mutex_lock(&space->mutex);
    const tp_chunk *chunk = tp_space_chunk(space, index);
    bool staged = chunk->staged;
    if (staged)
        image = chunk->frozen != NULL ? *chunk->frozen : *chunk->live;
    *ref = chunk->saved;
    space->saved_chunk_count = index + 1;
    tp_mutex_unlock(&space->mutex);
    if (!staged)
        return TP_OK;

    image.ordinal = (uint32_t)index + 1;
    image.generation = (uint32_t)space->root.generation + 1;
    tp_status rc = replace_block(space, &image, ref);
    tp_mutex_lock(&space->mutex);
    tp_space_chunk(space, index)->saved = *ref;
    tp_mutex_unlock(&space->mutex);
    return rc;
}

/* From the last block to the first, as each holds the checksum of the next. */
static tp_status save_index(tp_space *space, const tp_block_ref *chunks, size_t count)
{
    const tp_block none = 0;
    size_t block_count = (count + TP_INDEX_ENTRIES - 1) / TP_INDEX_ENTRIES;
    tp_status rc = TP_OK;
    while (rc == TP_OK && TP_ITEM_COUNT(&space->index_blocks, tp_block) < block_count)
        rc = tp_buffer_append(&space->index_blocks, &none, sizeof none);

    tp_block_ref ref = {0};
    for (size_t i = block_count; i > 0 && rc == TP_OK; i--) {
        size_t first = (i - 1) * TP_INDEX_ENTRIES;
        tp_index_image index = {.next = ref};
        memcpy(index.chunks, chunks + first, tp_min(count - first, TP_INDEX_ENTRIES) * sizeof ref);
        tp_block *block = &TP_ITEMS(&space->index_blocks, tp_block)[i - 1];
        ref.block = *block;
        rc = replace_block(space, &index, &ref);
        *block = ref.block;
    }
    space->staged_root = space->root;
    space->staged_root.index = ref;
    space->staged_root.chunk_count = count;
    return rc;
}

static tp_status check_unspoiled(tp_space *space)
{
    tp_mutex_lock(&space->mutex);
    tp_status rc = space->spoiled.status != TP_OK ? tp_error_restore(&space->spoiled) : TP_OK;
    tp_mutex_unlock(&space->mutex);
    return rc;
}

/* While a disk flushes, every other sync waits, and so do the commits behind it. In slices, that
 * wait does not grow with the checkpoint. A slice's error counts, since the kernel reports it only
 * once. */
static tp_status sync_in_slices(tp_space *space)
{
    tp_status rc = TP_OK;
    for (uint64_t from = 0; rc == TP_OK;) {
        tp_mutex_lock(&space->mutex);
        uint64_t end = tp_blocks_end_of_fresh(&space->blocks, from, BLOCKS_A_SLICE);
        tp_mutex_unlock(&space->mutex);
        if (end == 0)
            return tp_file_sync(&space->file);
        rc = tp_file_sync_range(&space->file, from * TP_PAGE_SIZE, (end - from) * TP_PAGE_SIZE);
        from = end;
    }
    return rc;
}

tp_status tp_space_save(tp_space *space)
{
    size_t count = space->staged_chunk_count;
    tp_block_ref *chunks = tp_alloc(count * sizeof *chunks);
    tp_status rc = chunks != NULL ? TP_OK : TP_NO_MEMORY;
    for (size_t i = 0; i < count && rc == TP_OK; i++)
        rc = save_chunk(space, i, &chunks[i]);
    if (rc == TP_OK)
        rc = check_unspoiled(space);
    if (rc == TP_OK)
        rc = save_index(space, chunks, count);
    free(chunks);
    if (rc != TP_OK)
        return rc;

    /* A failed sync is final: the kernel may have dropped the dirty pages, so a retry could report
     * success for bytes that never reached the disk. */
    rc = sync_in_slices(space);
    return rc == TP_OK ? TP_OK : tp_halt_raise(space->halt, rc);
}

static void settle(tp_space *space, bool complete)
{
    tp_mutex_lock(&space->mutex);
    for (size_t i = 0; i < space->staged_chunk_count; i++) {
        tp_chunk *chunk = tp_space_chunk(space, i);
        chunk->changed |= chunk->staged && !complete;
        chunk->staged = false;
        free(chunk->frozen);
        chunk->frozen = NULL;
    }
    space->staging = false;
    /* After a halt either checkpoint may be the current one, so neither's blocks may be reused. */
    if (complete || !tp_halt_is_set(space->halt))
        tp_blocks_settle(&space->blocks, complete);
    tp_mutex_unlock(&space->mutex);
}

tp_status tp_space_switch(tp_space *space, const tp_restart_point *restart)
{
    space->staged_root.restart = *restart;
    tp_status rc = tp_root_store(&space->file, &space->staged_root);
    if (rc != TP_OK)
        return tp_halt_raise(space->halt, rc);
    space->root = space->staged_root;
    settle(space, true);
    return TP_OK;
}

void tp_space_abandon(tp_space *space)
{
    settle(space, false);
}

void tp_space_shrink(tp_space *space, bool fully)
{
    uint64_t size;
    tp_mutex_lock(&space->mutex); /* so that no block past the end is taken meanwhile */
    uint64_t needed = tp_blocks_end(&space->blocks) * TP_PAGE_SIZE;
    /* A file that is wholly rewritten between checkpoints swings between once and twice its data,
     * and would only grow back. A failure here loses nothing. */
    if (tp_file_size(&space->file, &size) == TP_OK && size > (fully ? needed : 3 * needed))
        (void)tp_file_truncate(&space->file, needed);
    tp_mutex_unlock(&space->mutex);
}

void tp_space_verify(tp_space *space, tp_inspector *inspector)
{
    tp_root_verify(&space->file, &space->root, inspector);
    if (walk_image(space, NULL) != TP_OK)
        inspector->problem(inspector, NULL);
}
