#include "store/store.h"

#include "store/ghosts.h"

static tp_tree *tree_of(tp_hash_link *link)
{
    return TP_CONTAINER_OF(link, tp_tree, link);
}

static void add_tree(tp_store *store, tp_tree *tree, tp_tree_id id, tp_page root)
{
    *tree = (tp_tree){.link.hash = id, .store = store, .id = id, .root = root};
    tp_mutex_lock(&store->trees_mutex);
    tp_hash_add(&store->trees, &tree->link);
    tp_mutex_unlock(&store->trees_mutex);
}

static tp_status adopt_page(tp_store *store, tp_page page, const tp_page_entry *entry)
{
    if (entry->has_ghosts) {
        if (tp_pool_directory_part(&store->pool, page) == NULL)
            return TP_NO_MEMORY;
        tp_ghosts_note(store, page);
    }
    if (entry->kind == TP_PAGE_ROOT) {
        tp_tree *tree = tp_alloc(sizeof *tree);
        if (tree == NULL)
            return TP_NO_MEMORY;
        add_tree(store, tree, entry->owner, page);
    }
    return TP_OK;
}

tp_status tp_store_open(tp_store *store, const tp_file *directory, size_t cache_bytes,
                        tp_halt *halt)
{
    tp_status rc = tp_space_open(&store->space, directory, halt);
    if (rc == TP_OK)
        rc = tp_pool_open(&store->pool, &store->space, cache_bytes);
    tp_page_entry entry;
    for (tp_page page = 0; rc == TP_OK && tp_space_next_used(&store->space, NULL, &page, &entry);)
        rc = adopt_page(store, page, &entry);
    return rc;
}

void tp_store_close(tp_store *store)
{
    tp_hash_link *link = tp_hash_extract(&store->trees, NULL, NULL);
    while (link != NULL) {
        tp_tree *tree = tree_of(link);
        link = link->next;
        free(tree);
    }
    tp_pool_close(&store->pool);
    tp_space_close(&store->space);
}

tp_tree *tp_store_find_tree(tp_store *store, tp_tree_id id)
{
    tp_mutex_lock(&store->trees_mutex);
    tp_hash_link *link = *tp_hash_chain(&store->trees, id);
    while (link != NULL && link->hash != id)
        link = link->next;
    tp_mutex_unlock(&store->trees_mutex);
    return link != NULL ? tree_of(link) : NULL;
}

tp_status tp_store_create_tree(tp_store *store, tp_tree_id id, tp_tree **tree)
{
    *tree = tp_alloc(sizeof **tree);
    tp_view root;
    tp_status rc = *tree != NULL
                       ? tp_pool_create(&store->pool, id, TP_PAGE_ROOT, (tp_spared){0}, &root)
                       : TP_NO_MEMORY;
    if (rc != TP_OK) {
        free(*tree);
        *tree = NULL;
        return rc;
    }
    tp_page page = tp_view_page(&root);
    tp_view_release(&root);
    add_tree(store, *tree, id, page);
    return TP_OK;
}

void tp_store_destroy_tree(tp_tree *tree)
{
    tp_store *store = tree->store;
    tp_mutex_lock(&store->trees_mutex);
    tp_hash_remove(&store->trees, &tree->link);
    tp_mutex_unlock(&store->trees_mutex);

    tp_page_entry entry;
    for (tp_page page = 0; tp_space_next_used(&store->space, &tree->id, &page, &entry);)
        tp_pool_forget(&store->pool, page);
    free(tree);
}

tp_status tp_store_list_trees(tp_store *store, tp_buffer *trees)
{
    tp_status rc = TP_OK;
    trees->size = 0;
    tp_mutex_lock(&store->trees_mutex);
    for (size_t bucket = 0; bucket < tp_hash_bucket_count(&store->trees); bucket++) {
        tp_hash_link *link = *tp_hash_chain(&store->trees, bucket);
        for (; link != NULL && rc == TP_OK; link = link->next) {
            tp_tree *tree = tree_of(link);
            rc = tp_buffer_append(trees, &tree, sizeof(tp_tree *));
        }
    }
    tp_mutex_unlock(&store->trees_mutex);
    return rc;
}

tp_status tp_tree_measure(tp_tree *tree, uint64_t *pages, uint64_t *depth)
{
    tp_node root;
    tp_status rc = tp_pool_copy(&tree->store->pool, tree->root, &root);
    if (rc != TP_OK)
        return rc;
    *depth = root.level + 1U;
    *pages = 0;
    tp_page_entry entry;
    for (tp_page page = 0; tp_space_next_used(&tree->store->space, &tree->id, &page, &entry);)
        ++*pages;
    return TP_OK;
}
