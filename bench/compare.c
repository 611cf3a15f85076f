/* compare.c: twophase beside other engines, under the same workloads and in the same run.
 *
 * In its turn an engine loads a table and runs on it all the neighbouring lines of the report that
 * can share one. Within a round every engine gets the same transactions. The engines take turns at
 * going first, so that a drift in the machine's speed falls on all of them alike. */
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "arguments.h"
#include "base/error.h"
#include "base/memory.h"
#include "bench/interrupt.h"
#include "bench/row.h"
#include "bench/scratch.h"
#include "child.h"
#include "memory.h"

#define PROGRAM "twophase_compare"
#define EXIT_WRONG_CALL 2

/* Several times a row's size, so that even half-empty pages all stay in the cache. */
#define CACHE_BYTES_PER_ROW 512
#define MIN_CACHE_BYTES (64 * TP_MIB)

/* Not counted: it takes the page faults and allocations that only the start of a workload meets. */
#define WARM_UP_SHARE 0.25

typedef struct {
    const compare_setup *setup;
    const compare_line *lines;
    size_t line_count;
    const bench_driver *engine;
    uint64_t round;
} turn;

static tp_status run_line(const turn *self, size_t index, bench_table *table, uint64_t *seeds,
                          bench_result *result)
{
    const compare_line *line = &self->lines[index];
    /* A load has no time limit: its cost grows with the table, so all must insert the same rows. */
    double seconds = line->workload->fills_table ? 0 : self->setup->seconds;
    bool is_new = index == 0 || line->workload != self->lines[index - 1].workload;
    bench_plan plan = {line->workload, line->threads, .seed = tp_random_next(seeds),
                       .seconds = seconds * WARM_UP_SHARE};
    tp_status rc = is_new && seconds > 0 ? bench_run(table, &plan, result) : TP_OK;
    plan.seed = tp_random_next(seeds);
    plan.seconds = seconds;
    if (rc == TP_OK)
        rc = bench_run(table, &plan, result);
    if (rc == TP_OK)
        rc = bench_table_audit(table, NULL);
    return rc == TP_OK ? rc : TP_FAIL(rc, "%s: %s", line->workload->name, tp_last_error());
}

static tp_status take_turn(const char *dir, const void *input, void *output)
{
    const turn *self = input;
    const compare_setup *setup = self->setup;
    bench_result *results = output;
    const bench_settings settings = {
        .dir = dir,
        .sync = self->lines[0].sync,
        .cache_bytes = tp_max(setup->rows * CACHE_BYTES_PER_ROW, MIN_CACHE_BYTES),
    };
    uint64_t seeds = setup->seed + self->round;
    bench_table table;
    tp_status rc = bench_table_open(&table, self->engine, &settings, setup->rows, BENCH_VALUE_SIZE);
    if (rc == TP_OK)
        rc = bench_prepare(&table, self->lines[0].workload);
    for (size_t i = 0; i < self->line_count && rc == TP_OK; i++)
        rc = run_line(self, i, &table, &seeds, &results[i]);
    return bench_table_close(&table, rc);
}

/* Overwrites the terminal's last line. NULL only clears it. */
static void show_progress(const turn *next)
{
    if (!isatty(STDERR_FILENO))
        return;
    (void)fflush(stdout);
    fputs("\r\033[K", stderr);
    if (next != NULL)
        fprintf(stderr, "Measuring the next %zu lines, round %" PRIu64 " of %" PRIu64 ": %s",
                next->line_count, next->round + 1, next->setup->rounds, next->engine->name);
}

static tp_status run_rounds(const compare_setup *setup, const compare_line *lines, size_t count)
{
    compare_results *results = tp_alloc_zeroed(count * sizeof *results);
    if (results == NULL)
        return TP_NO_MEMORY;
    tp_status rc = TP_OK;
    for (uint64_t at = 0; at < setup->rounds * setup->engine_count && rc == TP_OK; at++) {
        uint64_t round = at / setup->engine_count;
        size_t engine = (at + round) % setup->engine_count;
        const turn next = {setup, lines, count, setup->engines[engine], round};
        bench_result runs[COMPARE_MAX_LINES];
        show_progress(&next);
        rc = compare_run_child(take_turn, &next, runs, sizeof runs, NULL);
        show_progress(NULL);
        if (rc != TP_OK)
            tp_error_format("%s: %s", next.engine->name, tp_last_error());
        for (size_t i = 0; i < count && rc == TP_OK; i++)
            results[i].runs[engine][round] = runs[i];
    }
    for (size_t i = 0; i < count && rc == TP_OK; i++)
        compare_print_line(setup, &lines[i], &results[i]);
    free(results);
    return rc;
}

static bool can_share_table(const compare_line *a, const compare_line *b)
{
    return a->sync == b->sync && !a->workload->fills_table && !b->workload->fills_table;
}

static tp_status compare_speed(const compare_request *request)
{
    const compare_line *lines = request->lines;
    compare_print_heading(&request->setup);
    tp_status rc = TP_OK;
    size_t first = 0;
    for (size_t end = 1; end <= request->line_count && rc == TP_OK; end++) {
        if (end < request->line_count && can_share_table(&lines[first], &lines[end]))
            continue;
        rc = run_rounds(&request->setup, &lines[first], end - first);
        first = end;
    }
    return rc;
}

static tp_status run(const compare_request *request)
{
    if (bench_path_is_in_memory(bench_scratch_parent()))
        fputs(PROGRAM ": the scratch directory is in memory, where a sync is free; for true "
                      "figures set TMPDIR to a directory on a disk\n",
              stderr);
    tp_status rc = request->line_count > 0 ? compare_speed(request) : TP_OK;
    if (rc != TP_OK || request->memory_rows == 0)
        return rc;
    if (request->line_count > 0)
        printf("\n");
    return compare_memory(request->memory_rows);
}

int main(int argc, char **argv)
{
    compare_request request;
    if (compare_parse(argc, argv, &request) != TP_OK) {
        fprintf(stderr, PROGRAM ": %s\nTry '" PROGRAM " --help'.\n", tp_last_error());
        return EXIT_WRONG_CALL;
    }
    if (request.wants_help) {
        compare_print_help();
        return EXIT_SUCCESS;
    }
    bench_interrupt_catch();
    tp_status rc = run(&request);
    if ((fflush(stdout) != 0 || ferror(stdout)) && rc == TP_OK)
        rc = TP_FAIL(TP_IO, "cannot write the results");
    if (rc != TP_OK)
        fprintf(stderr, PROGRAM ": %s\n", tp_last_error());
    bench_interrupt_deliver();
    return rc == TP_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
