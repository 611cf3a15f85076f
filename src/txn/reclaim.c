#include "txn/reclaim.h"

#include "store/ghosts.h"
#include "txn/catalog.h"

static void take_from_idle_txns(tp_engine *engine, tp_version_list *versions)
{
    for (tp_txn *txn = tp_registry_first(&engine->txns); txn != NULL;
         txn = tp_member_next(&txn->member)) {
        if (!tp_member_try_claim(&txn->member))
            continue;
        tp_version_list_move(versions, &txn->retired);
        txn->retired_bytes_left = 0;
        tp_member_release(&txn->member);
    }
}

static void lock_trees_politely(tp_reclaimer *reclaimer)
{
    for (unsigned rounds = 0; atomic_load(&reclaimer->trees_wanted) > 0;)
        tp_back_off(&rounds);
    tp_mutex_lock(&reclaimer->trees_mutex);
}

static void tidy_trees(tp_reclaimer *reclaimer, tp_engine *engine, uint64_t floor)
{
    uint64_t next_page = 0;
    for (bool more = true; more;) {
        lock_trees_politely(reclaimer);
        more = tp_catalog_destroy_one(engine, floor) ||
               tp_ghosts_purge_some(&engine->store, &next_page);
        tp_mutex_unlock(&reclaimer->trees_mutex);
    }
}

bool tp_reclaim(tp_reclaimer *reclaimer, tp_engine *engine)
{
    tp_survey *survey = &reclaimer->survey;
    tp_mutex_lock(&reclaimer->pass_mutex);
    take_from_idle_txns(engine, &reclaimer->versions);
    tp_versions_take_unneeded(&engine->timeline, &reclaimer->versions);
    bool is_busy = reclaimer->versions.first != NULL;
    if (tp_timeline_survey(&engine->timeline, survey) == TP_OK) {
        tp_versions_collect(&engine->versions, &reclaimer->versions, survey);
        /* Nothing else can have died unless the floor has risen. */
        if (survey->floor > atomic_load(&engine->store.ghost_floor)) {
            is_busy = true;
            atomic_store(&engine->store.ghost_floor, survey->floor);
            tp_large_forget_below(&engine->large, survey->floor);
            tidy_trees(reclaimer, engine, survey->floor);
        }
    }
    tp_mutex_unlock(&reclaimer->pass_mutex);
    return is_busy;
}

void tp_pause_writers(tp_reclaimer *reclaimer, tp_engine *engine)
{
    atomic_fetch_add(&reclaimer->trees_wanted, 1);
    tp_mutex_lock(&reclaimer->trees_mutex);
    atomic_fetch_sub(&reclaimer->trees_wanted, 1);
    tp_gate_close(&engine->gate);
}

void tp_resume_writers(tp_reclaimer *reclaimer, tp_engine *engine)
{
    tp_gate_open(&engine->gate);
    tp_mutex_unlock(&reclaimer->trees_mutex);
}
