#include "txn/timeline.h"

bool tp_timeline_is_running(tp_timeline *timeline, uint64_t writer)
{
    if (writer < atomic_load(&timeline->horizon))
        return false;
    tp_presence *presence = tp_registry_first(&timeline->presences);
    while (presence != NULL && atomic_load(&presence->writer) != writer)
        presence = tp_member_next(&presence->member);
    return presence != NULL;
}

static void advance_horizon(tp_timeline *timeline)
{
    uint64_t horizon = atomic_load(&timeline->next_id);
    for (tp_presence *presence = tp_registry_first(&timeline->presences); presence != NULL;
         presence = tp_member_next(&presence->member)) {
        uint64_t writer = atomic_load(&presence->writer);
        if (writer != 0)
            horizon = tp_min(horizon, writer & ~TP_PENDING);
    }
    /* After a halt, a writer may have ended without being either durable or undone. */
    if (!tp_halt_is_set(timeline->log->halt))
        tp_atomic_raise(&timeline->horizon, horizon);
}

tp_status tp_timeline_census(tp_timeline *timeline, tp_id_set *ended, uint64_t *number)
{
    tp_status rc = TP_OK;
    ended->below = atomic_load(&timeline->next_id);
    ended->except.size = 0;
    for (tp_presence *presence = tp_registry_first(&timeline->presences);
         presence != NULL && rc == TP_OK; presence = tp_member_next(&presence->member)) {
        uint64_t writer = atomic_load(&presence->writer);
        if ((writer & TP_PENDING) != 0)
            ended->below = tp_min(ended->below, writer & ~TP_PENDING);
        else if (writer != 0)
            rc = tp_buffer_append(&ended->except, &writer, sizeof writer);
    }
    tp_sort_by_key(ended->except.data, TP_ITEM_COUNT(&ended->except, uint64_t), sizeof(uint64_t));
    if (rc == TP_OK)
        rc = tp_halt_check(timeline->log->halt); /* as for the horizon */
    *number = rc == TP_OK ? atomic_fetch_add(&timeline->last_census, 1) + 1 : 0;
    return rc;
}

tp_status tp_timeline_survey(tp_timeline *timeline, tp_survey *survey)
{
    advance_horizon(timeline);
    survey->number = atomic_fetch_add(&timeline->last_survey, 1) + 1;
    survey->census = atomic_load(&timeline->last_census);
    survey->limit = tp_timeline_settled(timeline);
    survey->snapshots.size = 0;
    for (tp_presence *presence = tp_registry_first(&timeline->presences); presence != NULL;
         presence = tp_member_next(&presence->member)) {
        tp_sighting sighting = {atomic_load(&presence->snapshot), presence};
        if (sighting.lsn == 0)
            continue;
        survey->census = tp_min(survey->census, atomic_load(&presence->census));
        if ((sighting.lsn & TP_PENDING) != 0)
            survey->limit = tp_min(survey->limit, sighting.lsn & ~TP_PENDING);
        else if (tp_buffer_append(&survey->snapshots, &sighting, sizeof sighting) != TP_OK)
            return TP_NO_MEMORY;
    }
    tp_sort_by_key(survey->snapshots.data, TP_ITEM_COUNT(&survey->snapshots, tp_sighting),
                   sizeof(tp_sighting));
    return TP_OK;
}

const tp_sighting *tp_survey_find(const tp_survey *survey, tp_lsn from, tp_lsn to)
{
    const tp_sighting *sightings = TP_ITEMS(&survey->snapshots, tp_sighting);
    size_t count = TP_ITEM_COUNT(&survey->snapshots, tp_sighting);
    size_t first = tp_count_below(sightings, count, sizeof *sightings, from);
    return first < count && sightings[first].lsn < to ? &sightings[first] : NULL;
}
