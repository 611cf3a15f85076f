/* await.c: asking the protocol, waiting for it, and aborting those whom it has doomed.
 *
 * A wound or a cascade may doom a transaction whose program is not calling it, and may not for a
 * long time. So under such protocols each call takes the transaction's turn. Whoever has doomed
 * others then goes round and aborts each one whose turn is free. One whose turn is taken finds out
 * for itself, when it next asks or as its call ends. */
#include "store/leaf_span.h"
#include "txn/txn.h"

static bool abort_if_idle(tp_txn *txn)
{
    tp_locker *locker = &txn->party->locker;
    if (!tp_locker_is_doomed(locker) || atomic_exchange(&txn->in_use, true))
        return false;
    if (tp_locker_is_doomed(locker))
        tp_txn_fail(txn,
                    tp_protocol_ask(txn->party, &(tp_action){.kind = TP_ACTION_CONFIRM}).status);
    atomic_store(&txn->in_use, false);
    return true;
}

/* Each abort may doom more. */
static void abort_the_doomed(tp_txn *actor)
{
    tp_saved_error earlier;
    tp_error_save(&earlier, TP_OK);
    for (bool again = true; again;) {
        again = false;
        for (tp_txn *txn = tp_registry_first(&actor->engine->txns); txn != NULL;
             txn = tp_member_next(&txn->member))
            again |= abort_if_idle(txn);
    }
    tp_error_restore(&earlier);
}

static bool take_news_of_doom(tp_txn *txn)
{
    bool has_news = txn->party->locker.has_doomed_others;
    txn->party->locker.has_doomed_others = false;
    return has_news;
}

void tp_txn_take_turn(tp_txn *txn)
{
    if (txn->call_depth++ > 0)
        return;
    for (unsigned rounds = 0; atomic_exchange(&txn->in_use, true);)
        tp_back_off(&rounds);
}

void tp_txn_yield_turn(tp_txn *txn)
{
    if (--txn->call_depth > 0)
        return;
    bool has_news = take_news_of_doom(txn);
    atomic_store(&txn->in_use, false);
    if (has_news || tp_locker_is_doomed(&txn->party->locker))
        abort_the_doomed(txn);
}

static void doze(tp_txn *txn, unsigned ticket, uint64_t deadline)
{
    if (tp_event_spin(&txn->party->wake, ticket))
        return;
    tp_convoy_join(&txn->engine->convoy);
    tp_event_wait(&txn->party->wake, ticket, deadline);
    tp_convoy_leave(&txn->engine->convoy, &txn->haste);
}

/* False means that it has waited for as long as it may. `since` is 0 when the wait is new. */
static bool sleep_on_wait(tp_txn *txn, unsigned ticket, uint64_t *since)
{
    uint64_t timeout = txn->engine->options.lock_timeout_us;
    if (timeout == 0 && txn->patience.ask == NULL) {
        doze(txn, ticket, TP_NO_DEADLINE);
        return true;
    }
    uint64_t now = tp_monotonic_us();
    if (*since == 0)
        *since = now;
    uint64_t waited = now - *since;
    uint64_t left = timeout != 0 ? timeout - tp_min(waited, timeout) : UINT64_MAX;
    if (txn->patience.ask != NULL)
        left = tp_min(left, txn->patience.ask(txn->patience.context, waited));
    if (left > 0)
        doze(txn, ticket, now + tp_min(left, TP_NO_DEADLINE - now));
    return left > 0;
}

tp_status tp_txn_take_refusal(tp_txn *txn, bool is_trial, tp_status status)
{
    if (status == TP_NO_MEMORY || status == TP_TOO_BIG || (status == TP_BUSY && is_trial))
        return status;
    if (status == TP_CONFLICT && txn->party->entrant.lost_in != NULL)
        txn->conflict_table = tp_item_set_of(txn->party->entrant.lost_in)->owner;
    return tp_txn_fail(txn, status);
}

/* After "wait". TP_OK means that the question is worth asking again. */
static tp_status wait_a_while(tp_txn *txn, unsigned ticket, uint64_t *since)
{
    if (txn->engine->is_preemptive && take_news_of_doom(txn))
        abort_the_doomed(txn);
    if (txn->is_stepped)
        return tp_event_ticket(&txn->party->wake) != ticket ? TP_OK : TP_MUST_WAIT;
    if (sleep_on_wait(txn, ticket, since))
        return TP_OK;
    tp_verdict verdict = tp_protocol_give_up(txn->party);
    return verdict.decision == TP_ABORT ? tp_txn_take_refusal(txn, false, verdict.status) : TP_OK;
}

tp_status tp_txn_await(tp_txn *txn, const tp_action *action)
{
    tp_engine *engine = txn->engine;
    uint64_t waiting_since = 0;
    tp_verdict verdict;
    for (;;) {
        unsigned ticket = tp_event_ticket(&txn->party->wake);
        verdict = tp_protocol_ask(txn->party, action);
        if (TP_LIKELY(verdict.decision != TP_WAIT))
            break;
        tp_status rc = wait_a_while(txn, ticket, &waiting_since);
        if (rc != TP_OK)
            return rc;
    }
    if (TP_UNLIKELY(verdict.decision == TP_ABORT))
        return tp_txn_take_refusal(txn, action->is_trial, verdict.status);
    /* The locks that we have just got may be those that a stranded transaction let go. */
    if (TP_UNLIKELY(atomic_load(&engine->has_stranded_changes)))
        return tp_txn_fail(txn, tp_halt_explain(&engine->halt));
    txn->was_skipped = verdict.decision == TP_SKIP;
    return TP_OK;
}

/* Leaves may split or merge at any time. That does no harm: the lock covers what was asked for. */
tp_status tp_txn_await_leaves(tp_txn *txn, tp_table *table, const tp_action *action)
{
    if (tp_item_set_is_apart(table->items) || txn->party->is_shrinking)
        return tp_txn_await(txn, action);
    tp_action wide = {TP_ACTION_OPEN, table->items, .no_wait = action->no_wait,
                      .is_trial = action->is_trial};
    tp_status rc = tp_txn_await(txn, &wide);
    tp_tree *tree = atomic_load(&table->tree);
    bool is_range = action->kind == TP_ACTION_READ_RANGE || action->extent == TP_LOCK_RANGE;
    uint8_t successor[TP_MAX_KEY_SIZE + 1];
    tp_span span = action->span;
    if (!is_range) {
        *tp_bytes_put(successor, span.low) = 0;
        span.high = (tp_bytes){successor, span.low.size + 1};
    }
    tp_span leaves = span;
    if (rc == TP_OK && tree != NULL)
        rc = tp_tree_leaf_span(tree, &span, txn->fences, &leaves);
    wide = *action;
    wide.leaves = &leaves;
    return rc == TP_OK ? tp_txn_await(txn, &wide) : rc;
}
