#include "store/ghosts.h"

#include "store/reshape.h"
#include "store/row.h"

bool tp_ghosts_purge_leaf(tp_store *store, const tp_view *leaf, const tp_id_set *dead)
{
    tp_node *node = leaf->node;
    bool changed = false;
    for (unsigned index = node->count; index > 0 && node->ghosts > 0; index--) {
        tp_cell cell = tp_node_cell(node, index - 1);
        if ((cell.flags & TP_CELL_GHOST) == 0 ||
            !tp_id_set_has(dead, tp_mark_decode(cell.mark).writer))
            continue;
        if (!changed)
            tp_pool_begin_change(&store->pool, leaf);
        changed = true;
        tp_node_remove(node, index - 1);
    }
    return changed;
}

/* The bit may be outdated, and the page now anything or nothing. Holding a frame proves that it is
 * in a tree, or in none, for as long as it is held. */
static void purge_page(tp_store *store, tp_page page, tp_ghost_pass *pass)
{
    if (tp_pool_admit_change(&store->pool, false) != TP_OK) {
        tp_ghosts_note(store, page);
        pass->leaves_left++;
        return;
    }
    tp_view leaf;
    for (unsigned rounds = 0;; tp_back_off(&rounds)) {
        if (tp_pool_view(&store->pool, page, (tp_spared){0}, &leaf) != TP_OK) {
            if (tp_space_entry(&store->space, page).has_ghosts)
                tp_ghosts_note(store, page);
            return;
        }
        if (tp_view_try_hold(&leaf))
            break;
    }
    /* An outdated frame of a destroyed tree's page must stay clean: its page is not its own. */
    tp_tree *tree = leaf.node->ghosts > 0 ? tp_store_find_tree(store, leaf.node->owner) : NULL;
    if (tree == NULL) {
        tp_view_release(&leaf);
        return;
    }
    uint8_t key[TP_MAX_KEY_SIZE];
    tp_bytes first = tp_node_cell(leaf.node, 0).key;
    tp_bytes_put(key, first);
    bool thinned = tp_ghosts_purge_leaf(store, &leaf, pass->dead) && tp_node_is_sparse(leaf.node);
    if (leaf.node->ghosts > 0) {
        tp_ghosts_note(store, page);
        pass->leaves_left++;
    }
    tp_view_release(&leaf);
    pass->has_merged |= thinned;
    if (thinned)
        tp_tree_merge(tree, (tp_bytes){key, first.size});
}

bool tp_ghosts_purge_some(tp_store *store, tp_ghost_pass *pass)
{
    uint64_t *next = &pass->next_page;
    /* A flag or a bit is cleared before the look, so a ghost that comes later sets it again. */
    if (*next == 0 && !atomic_exchange(&store->has_ghosts, false))
        return false;
    for (uint64_t limit = tp_space_page_limit(&store->space); *next < limit;) {
        uint64_t first = *next;
        tp_directory_part *part = atomic_load(&store->pool.directory[first / TP_DIRECTORY_FAN]);
        *next += part != NULL ? 64 : TP_DIRECTORY_FAN - first % TP_DIRECTORY_FAN;
        if (part == NULL)
            continue;
        _Atomic uint64_t *word = &part->ghost_bits[first % TP_DIRECTORY_FAN / 64];
        if (atomic_load(word) == 0)
            continue;
        for (uint64_t bits = atomic_exchange(word, 0); bits != 0; bits &= bits - 1)
            purge_page(store, (tp_page)(first + (unsigned)__builtin_ctzll(bits)), pass);
        return true;
    }
    return false;
}
