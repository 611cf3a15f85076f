/* anomalies.c: the ten anomalies of Martin Kleppmann's Hermitage suite, at each isolation level.
 *
 * Each has one schedule, played at every level over the rows a=10 and b=20. Some steps carry a
 * telltale reply, and the anomaly has occurred if every one of those came true. If not, the way in
 * which the engine prevented it must be the expected one. */
#include <stdio.h>
#include <string.h>

#include "support/stage.h"

#define LEVELS 5
#define MAX_STEPS 10

/* The means of prevention are in order of severity, and a run counts as its most severe. */
typedef enum {
    VERSION, /* nobody waited or failed: a reader saw an older version */
    WAIT,
    CONFLICT,
    DEADLOCK,
    OCCURS,
} result;

typedef struct {
    int txn; /* 0 follows the last step */
    const char *command;
    const char *telltale;
} step;

typedef struct {
    const char *name;
    result expected[LEVELS];
    const step *steps;
} anomaly;

static const struct {
    const char *name;
    unsigned flags;
} levels[LEVELS] = {
    {"serializable", TP_SERIALIZABLE},
    {"repeatable_read", TP_REPEATABLE_READ},
    {"snapshot", TP_SNAPSHOT},
    {"read_committed", TP_READ_COMMITTED},
    {"read_uncommitted", TP_READ_UNCOMMITTED},
};

/* clang-format off */
static const step dirty_write[MAX_STEPS] = {
    {1, "put a 11", NULL},
    {2, "put a 12", NULL},
    {2, "put b 22", NULL},
    {1, "put b 21", NULL},
    {1, "commit",   "ok"},
    {2, "commit",   "ok"},
    {3, "scan - -", "a=12 b=21"},
};
static const step aborted_read[MAX_STEPS] = {
    {1, "put a 11", NULL},
    {2, "get a",    "11"},
    {1, "rollback", NULL},
    {2, "commit",   "ok"},
};
static const step intermediate_read[MAX_STEPS] = {
    {1, "put a 11", NULL},
    {2, "get a",    "11"},
    {1, "put a 12", NULL},
    {1, "commit",   "ok"},
    {2, "commit",   "ok"},
};
static const step circular_information_flow[MAX_STEPS] = {
    {1, "put a 11", NULL},
    {2, "put b 22", NULL},
    {1, "get b",    "22"},
    {2, "get a",    "11"},
    {1, "commit",   "ok"},
    {2, "commit",   "ok"},
};
static const step observed_transaction_vanishes[MAX_STEPS] = {
    {1, "put a 11", NULL},
    {1, "put b 21", NULL},
    {1, "commit",   "ok"},
    {2, "put a 12", NULL},
    {3, "get a",    "12"},
    {3, "get b",    "21"},
    {2, "put b 22", NULL},
    {2, "commit",   "ok"},
    {3, "commit",   "ok"},
};
static const step predicate_many_preceders[MAX_STEPS] = {
    {1, "scan c -", ""},
    {2, "put c 30", NULL},
    {2, "commit",   "ok"},
    {1, "scan c -", "c=30"},
    {1, "commit",   "ok"},
};
static const step lost_update[MAX_STEPS] = {
    {1, "get a",    "10"},
    {2, "get a",    "10"},
    {1, "put a 11", NULL},
    {2, "put a 15", NULL},
    {1, "commit",   "ok"},
    {2, "commit",   "ok"},
    {3, "get a",    "15"},
};
static const step read_skew[MAX_STEPS] = {
    {1, "get a",    "10"},
    {2, "put a 5",  NULL},
    {2, "put b 25", NULL},
    {2, "commit",   "ok"},
    {1, "get b",    "25"},
    {1, "commit",   "ok"},
};
static const step write_skew[MAX_STEPS] = {
    {1, "get b",    "20"},
    {2, "get a",    "10"},
    {1, "put a 20", NULL},
    {2, "put b 10", NULL},
    {1, "commit",   "ok"},
    {2, "commit",   "ok"},
    {3, "scan - -", "a=20 b=10"},
};
static const step predicate_write_skew[MAX_STEPS] = {
    {1, "scan c -", ""},
    {2, "scan c -", ""},
    {1, "put c 30", NULL},
    {2, "put d 40", NULL},
    {1, "commit",   "ok"},
    {2, "commit",   "ok"},
    {3, "scan c -", "c=30 d=40"},
};

static const anomaly anomalies[] = {
    /*            serializ. rep. read snapshot  read com. read unc. */
    {"G0",       {WAIT,     WAIT,     CONFLICT, WAIT,     WAIT},   dirty_write},
    {"G1a",      {WAIT,     WAIT,     VERSION,  VERSION,  OCCURS}, aborted_read},
    {"G1b",      {WAIT,     WAIT,     VERSION,  VERSION,  OCCURS}, intermediate_read},
    {"G1c",      {DEADLOCK, DEADLOCK, VERSION,  VERSION,  OCCURS}, circular_information_flow},
    {"OTV",      {WAIT,     WAIT,     VERSION,  VERSION,  OCCURS}, observed_transaction_vanishes},
    {"PMP",      {WAIT,     OCCURS,   VERSION,  OCCURS,   OCCURS}, predicate_many_preceders},
    {"P4",       {DEADLOCK, DEADLOCK, CONFLICT, OCCURS,   OCCURS}, lost_update},
    {"G-single", {WAIT,     WAIT,     VERSION,  OCCURS,   OCCURS}, read_skew},
    {"G2-item",  {DEADLOCK, DEADLOCK, OCCURS,   OCCURS,   OCCURS}, write_skew},
    {"G2",       {DEADLOCK, OCCURS,   OCCURS,   OCCURS,   OCCURS}, predicate_write_skew},
};
/* clang-format on */

typedef struct {
    const step *steps;
    enum {
        AHEAD,
        STARTED,
        OVER
    } progress[MAX_STEPS];
    result prevention;
    bool prevented;
} run;

static void note(run *r, size_t index, const char *reply)
{
    const step *s = &r->steps[index];
    const bool waits = strcmp(reply, "waits") == 0;
    const tp_status status = test_step_outcome(s->txn)->status;
    result means = VERSION;
    if (waits)
        means = WAIT;
    else if (status == TP_CONFLICT || status == TP_DEADLOCK)
        means = status == TP_CONFLICT ? CONFLICT : DEADLOCK;
    else
        assert_ok(status); /* no other error may pass for prevention */
    if (means > r->prevention)
        r->prevention = means;
    if (!waits && s->telltale != NULL && strcmp(reply, s->telltale) != 0)
        r->prevented = true;
    r->progress[index] = waits ? STARTED : OVER;
}

/* Takes the first step that can move: those of a waiting transaction are put off. */
static bool take_step(run *r)
{
    bool is_waiting[TEST_STAGE_SIZE + 1] = {false};
    for (size_t i = 0; r->steps[i].txn != 0; i++) {
        const step *s = &r->steps[i];
        if (r->progress[i] == OVER || is_waiting[s->txn])
            continue;
        note(r, i, r->progress[i] == AHEAD ? test_step(s->txn, s->command) : test_resume(s->txn));
        if (r->progress[i] == OVER)
            return true;
        is_waiting[s->txn] = true;
    }
    return false;
}

typedef struct {
    char name[64];
    const anomaly *anomaly;
    size_t level;
} cell;

static void has_the_expected_result(void **state)
{
    static const char *const phrases[] = {"is hidden by an old version", "is prevented by a wait",
                                          "ends in a conflict", "ends in a deadlock", "occurs"};
    const cell *c = test_stage(*state, "a=10 b=20")->parameter;
    test_stage_default(levels[c->level].flags);
    run r = {.steps = c->anomaly->steps};
    while (take_step(&r)) {
    }
    for (size_t i = 0; r.steps[i].txn != 0; i++)
        assert_that(r.progress[i] == OVER);
    result actual = r.prevented ? r.prevention : OCCURS;
    result expected = c->anomaly->expected[c->level];
    if (actual != expected)
        fail_with("%s %s; the table says that it %s", c->name, phrases[actual], phrases[expected]);
}

int main(void)
{
    static cell cells[COUNT_OF(anomalies) * LEVELS];
    struct CMUnitTest tests[COUNT_OF(cells)];
    for (size_t i = 0; i < COUNT_OF(cells); i++) {
        cell *c = &cells[i];
        c->anomaly = &anomalies[i / LEVELS];
        c->level = i % LEVELS;
        (void)snprintf(c->name, sizeof c->name, "%s_at_%s", c->anomaly->name,
                       levels[c->level].name);
        tests[i] = test_with(c->name, has_the_expected_result, c);
    }
    return test_run(tests);
}
