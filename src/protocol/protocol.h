/* protocol.h: the interface of a concurrency protocol.
 *
 * A protocol is a state machine that never blocks. Asked about an action, it answers grant, wait,
 * abort or skip. After "wait" it signals the party's event when the same question is worth asking
 * again. Threads park on that event; nothing here requires them to.
 *
 * Each protocol is one file with two parts. `decide` says what an action must lock. If writes do
 * not go straight to the trees, `rules` says which version a read sees, and when it is too late to
 * read, write or commit: see ledger/ledger.h. Every wait is a wait for a lock, if need be on
 * another transaction's outcome, so there is one wait-for graph. */
#ifndef TP_PROTOCOL_PROTOCOL_H
#define TP_PROTOCOL_PROTOCOL_H

#include "base/prefetch.h"
#include "protocol/item_tree.h"
#include "protocol/ledger/ledger.h"

typedef struct tp_protocol tp_protocol;

/* The caller allocates these three zeroed, on cache lines of their own. First, one database's. */
typedef struct {
    const tp_protocol *protocol;
    bool has_ledger;
    bool locks_only_exclusively;
    bool locks_contents;
    tp_lock_manager locks;
    alignas(TP_CACHE_LINE) tp_ledger ledger;
} tp_scheduler;

/* One table's. */
typedef struct {
    void *owner;
    atomic_bool is_apart; /* under rigorous two-phase locking, whatever the protocol */
    tp_item_tree *tree; /* NULL unless one is declared. It changes under an X lock on the table. */
    alignas(TP_CACHE_LINE) tp_lock_object object;
    alignas(TP_CACHE_LINE) tp_ledger_table ledger;
} tp_item_set;

/* One transaction's, reused by later ones. */
typedef struct {
    tp_scheduler *scheduler;
    bool may_wait;
    bool has_claimed;
    bool has_accessed;  /* kept only where claims must come first */
    bool is_shrinking;  /* it has given up a lock */
    bool holds_outcome; /* so that others can wait for its end */
    tp_event wake;
    tp_locker locker;
    tp_entrant entrant;
    tp_tree_walk walk;
} tp_party;

typedef enum {
    /* A protocol's `decide` is asked these. */
    TP_ACTION_OPEN, /* it will read ranges or keys of the table, which must not be dropped */
    TP_ACTION_READ,
    TP_ACTION_READ_RANGE,
    TP_ACTION_WRITE,
    TP_ACTION_RESHAPE, /* under phantoms=table: the write that was granted inserts or deletes */
    TP_ACTION_DEFINE,  /* it creates or drops the table */
    TP_ACTION_LOCK,    /* a key, a range, a table, or the database if there is none */
    TP_ACTION_CLAIM,   /* only where the protocol has TP_NEEDS_CLAIMS */
    TP_ACTION_WEAKEN,  /* to `mode`, which may be TP_LOCK_NONE */
    /* These go to its rules. The first two follow a granted read and a granted write. */
    TP_ACTION_FETCH,
    TP_ACTION_DRAFT,
    TP_ACTION_CONFIRM,
    TP_ACTION_COMMIT,
} tp_action_kind;

typedef struct {
    tp_action_kind kind;
    tp_item_set *table;
    tp_span span;          /* a key is in `low` */
    const tp_span *leaves; /* under phantoms=leaf, the span of the leaves that it lies in */
    tp_lock_extent extent; /* of a lock or a weakening, like `mode` */
    tp_lock_mode mode;
    bool for_update;       /* of a read: a write is likely to follow */
    bool for_share;        /* of a read: it asks for a lock that lasts */
    bool no_wait;          /* whatever the party may do otherwise */
    bool is_trial;         /* a refusal to wait does not make the transaction fail */
    bool spares_exclusive; /* of a weakening */
    bool is_precaution;    /* of a lock: it only keeps rivals away */
    tp_lock_wish *claims;
    size_t claim_count;
    tp_ledger_access *access;
} tp_action;

struct tp_protocol {
    unsigned traits; /* as tp_db_traits gives them */
    tp_verdict (*decide)(tp_party *party, const tp_action *action);
    const tp_ledger_rules *rules;        /* NULL if writes go straight to the trees */
    void (*after_read)(tp_party *party); /* if it is not NULL, scans lock rows and not ranges */
};

extern const tp_protocol tp_protocol_rigorous_2pl;
extern const tp_protocol tp_protocol_strict_2pl;
extern const tp_protocol tp_protocol_basic_2pl;
extern const tp_protocol tp_protocol_conservative_2pl;
extern const tp_protocol tp_protocol_tree;
extern const tp_protocol tp_protocol_simple_locking;
extern const tp_protocol tp_protocol_to;
extern const tp_protocol tp_protocol_to_thomas;
extern const tp_protocol tp_protocol_to_strict;
extern const tp_protocol tp_protocol_mvto;
extern const tp_protocol tp_protocol_occ;
extern const tp_protocol tp_protocol_none;

void tp_scheduler_init(tp_scheduler *scheduler, const tp_options *options);

/* Adds the figures that are the protocol's to know. */
void tp_scheduler_add_stats(tp_scheduler *scheduler, tp_db_stats *stats);

/* `name` is empty for the list of tables. */
void tp_item_set_init(tp_item_set *items, tp_scheduler *scheduler, const char *name, void *owner);
void tp_item_set_put_apart(tp_item_set *items, tp_scheduler *scheduler);

static inline bool tp_item_set_is_apart(const tp_item_set *items)
{
    return atomic_load_explicit(&items->is_apart, memory_order_acquire);
}

static inline tp_item_set *tp_item_set_of(tp_ledger_table *table)
{
    return TP_CONTAINER_OF(table, tp_item_set, ledger);
}

void tp_party_init(tp_party *party, tp_scheduler *scheduler);
void tp_party_free(tp_party *party);

typedef struct {
    uint64_t id;
    uint64_t name;  /* for messages: its id, unless it is stepped */
    uint64_t age;   /* the id of its first attempt */
    uint64_t work;  /* of its earlier attempts */
    uint64_t stamp; /* TP_NO_STAMP, unless it is stepped */
    bool may_wait;
} tp_identity;

void tp_protocol_begin(tp_party *party, const tp_identity *identity);

/* For a key that it will soon be asked about. Another core may have its shard of the locks. */
static inline void tp_protocol_expect(tp_scheduler *scheduler, const tp_item_set *table,
                                      tp_bytes key)
{
    tp_prefetch_to_write(
        tp_lock_shard_of(&scheduler->locks, tp_key_lock_hash(&table->object, key)));
}

tp_verdict tp_protocol_ask(tp_party *party, const tp_action *action);

/* The party has waited too long: an abort with TP_TIMEOUT, unless the wait has just ended. Then it
 * is that wait's abort, or a grant, after which the party asks again. */
tp_verdict tp_protocol_give_up(tp_party *party);

/* Gives a prepared transaction one of its locks back, after a restart. `table` may be NULL. */
tp_status tp_protocol_impose(tp_party *party, tp_item_set *table, tp_lock_wish wish);

/* The commit record is in the log, or the rollback is complete. */
void tp_protocol_end(tp_party *party, bool committed);

#endif
