#include "store/blocks.h"

#include "base/error.h"

#define MAX_WORDS (((size_t)1 << 32) / 64)

/* One bit for each of 64 blocks. */
typedef struct {
    uint64_t live;
    uint64_t staged;
    uint64_t stable;
    uint64_t pinned;
} word;

static size_t word_count(const tp_blocks *blocks)
{
    return TP_ITEM_COUNT(&blocks->words, word);
}

static word *word_at(const tp_blocks *blocks, size_t index)
{
    return &TP_ITEMS(&blocks->words, word)[index];
}

static uint64_t bit_of(tp_block block)
{
    return (uint64_t)1 << (block % 64);
}

static uint64_t used_in(const word *bits)
{
    return bits->live | bits->staged | bits->stable | bits->pinned;
}

static tp_status cover(tp_blocks *blocks, size_t index)
{
    const word empty = {0};
    tp_status rc = TP_OK;
    while (rc == TP_OK && word_count(blocks) <= index)
        rc = tp_buffer_append(&blocks->words, &empty, sizeof empty);
    return rc;
}

tp_status tp_blocks_take(tp_blocks *blocks, tp_block *block)
{
    size_t index = blocks->first_open_word;
    while (index < word_count(blocks) && used_in(word_at(blocks, index)) == UINT64_MAX)
        index++;
    blocks->first_open_word = index;
    if (index == MAX_WORDS)
        return TP_FAIL(TP_NO_SPACE, "the data file has reached its limit of 32 TiB");
    tp_status rc = cover(blocks, index);
    if (rc != TP_OK)
        return rc;
    word *bits = word_at(blocks, index);
    *block = (tp_block)(index * 64 + (size_t)__builtin_ctzll(~used_in(bits)));
    bits->live |= bit_of(*block);
    return TP_OK;
}

tp_status tp_blocks_adopt(tp_blocks *blocks, tp_block block)
{
    tp_status rc = cover(blocks, block / 64);
    if (rc != TP_OK)
        return rc;
    word *bits = word_at(blocks, block / 64);
    if ((bits->stable & bit_of(block)) != 0)
        return TP_EXISTS;
    bits->live |= bit_of(block);
    bits->stable |= bit_of(block);
    return TP_OK;
}

/* Only for a block that no state needs any more, or each search would start too low. */
static void note_if_free(tp_blocks *blocks, tp_block block)
{
    if ((used_in(word_at(blocks, block / 64)) & bit_of(block)) == 0)
        blocks->first_open_word = tp_min(blocks->first_open_word, block / 64);
}

void tp_blocks_drop(tp_blocks *blocks, tp_block block)
{
    if (block == 0)
        return;
    word_at(blocks, block / 64)->live &= ~bit_of(block);
    note_if_free(blocks, block);
}

void tp_blocks_restage(tp_blocks *blocks, tp_block old, tp_block fresh)
{
    word_at(blocks, fresh / 64)->staged |= bit_of(fresh);
    if (old == 0)
        return;
    word_at(blocks, old / 64)->staged &= ~bit_of(old);
    note_if_free(blocks, old);
}

void tp_blocks_stage(tp_blocks *blocks)
{
    for (size_t i = 0; i < word_count(blocks); i++)
        word_at(blocks, i)->staged = word_at(blocks, i)->live;
}

uint64_t tp_blocks_end_of_fresh(const tp_blocks *blocks, uint64_t from, size_t count)
{
    size_t found = 0;
    for (size_t i = from / 64; i < word_count(blocks); i++) {
        const word *bits = word_at(blocks, i);
        found += (size_t)__builtin_popcountll(bits->staged & ~bits->stable);
        if (found >= count)
            return (i + 1) * 64;
    }
    return 0;
}

void tp_blocks_settle(tp_blocks *blocks, bool complete)
{
    for (size_t i = 0; i < word_count(blocks); i++) {
        word *bits = word_at(blocks, i);
        if (complete)
            bits->stable = bits->staged;
        bits->staged = 0;
    }
    blocks->first_open_word = 0;
}

void tp_blocks_pin(tp_blocks *blocks, bool is_wanted)
{
    for (size_t i = 0; i < word_count(blocks); i++)
        word_at(blocks, i)->pinned = is_wanted ? word_at(blocks, i)->stable : 0;
    blocks->first_open_word = 0;
}

uint64_t tp_blocks_end(const tp_blocks *blocks)
{
    for (size_t i = word_count(blocks); i > 0; i--) {
        uint64_t used = used_in(word_at(blocks, i - 1));
        if (used != 0)
            return i * 64 - (size_t)__builtin_clzll(used);
    }
    return 0;
}

void tp_blocks_free(tp_blocks *blocks)
{
    tp_buffer_free(&blocks->words);
}
