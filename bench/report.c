#include "report.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "bench/histogram.h"
#include "bench/row.h"
#include "engines.h"

#define ROW_BYTES (sizeof(uint64_t) + BENCH_VALUE_SIZE)
#define MIN_SMALL_CACHE_BYTES (4 * TP_MIB)

static void print_heading(const char *title, const compare_setup *setup, uint64_t rows)
{
    printf("## %s\n\n%" PRIu64 " rows; %" PRIu64 " rounds of %g s, audited. A cell has the median "
           "transactions/s, then the\nmedian p99 and the worst latency of any round.\n\n",
           title, rows, setup->rounds, setup->seconds);
}

static void print_cell(const compare_summary *cell)
{
    if (cell->rate >= 1000)
        printf(" %.*fk", cell->rate < 100000, cell->rate / 1000);
    else
        printf(" %.*f", cell->rate < 100, cell->rate);
    printf(" (%s, %s) |", bench_format_ns(cell->p99_ns).text, bench_format_ns(cell->worst_ns).text);
}

static void print_cells(const compare_line *line, const compare_summary *cells, size_t count)
{
    const char *sync = line->sync ? "on" : "off";
    printf("| %s | %s | %" PRIu64 " |", line->workload->name, line->workload->read_only ? "" : sync,
           line->threads);
    for (size_t i = 0; i < count; i++)
        print_cell(&cells[i]);
}

/* Ends the line. */
static void print_ratio(double ratio, double target, bool is_met)
{
    printf(" %.2f |", ratio);
    if (target > 0)
        printf(" %.1f%s", target, is_met ? "" : ", missed");
    printf(" |\n");
}

/* ---- Beside the peers ---------------------------------------------------------------------- */

static void report_peers(const compare_line *line, const compare_summary *cells, void *context)
{
    const compare_contest *contest = context;
    print_cells(line, cells, contest->entry_count);
    double ours = 0;
    double best = 0;
    const char *best_name = "";
    for (size_t i = 0; i < contest->entry_count; i++) {
        const bench_driver *engine = contest->entries[i].engine;
        if (engine == &bench_twophase) {
            ours = cells[i].rate;
        } else if (cells[i].rate > best) {
            best = cells[i].rate;
            best_name = engine->name;
        }
    }
    printf(" %s |", best_name);
    if (ours > 0 && best > 0)
        print_ratio(ours / best, line->target, ours >= best * line->target);
    else
        printf(" | |\n");
}

static tp_status compare_peers(const compare_setup *setup, const compare_lines *lines,
                               uint64_t rows, uint64_t cache_bytes)
{
    compare_contest contest = {.entry_count = setup->engine_count, report_peers, &contest};
    printf("- cache: %.0f MiB\n", (double)cache_bytes / TP_MIB);
    for (size_t i = 0; i < setup->engine_count; i++) {
        contest.entries[i] = (compare_entry){setup->engines[i], rows, cache_bytes};
        printf("- %s: %s\n", setup->engines[i]->name, setup->engines[i]->version());
    }
    printf("\n| Workload | Sync | Threads |");
    for (size_t i = 0; i < setup->engine_count; i++)
        printf(" %s |", setup->engines[i]->name);
    printf(" Best peer | Ratio | Target |\n|---|---|---:|");
    for (size_t i = 0; i < setup->engine_count; i++)
        printf("---:|");
    printf("---|---:|---|\n");
    return compare_hold(&contest, setup, lines);
}

tp_status compare_speed(const compare_setup *setup, const compare_lines *lines)
{
    print_heading("Speed", setup, setup->rows);
    return compare_peers(setup, lines, setup->rows, compare_ample_cache(setup->rows));
}

tp_status compare_cache(const compare_setup *setup, const compare_lines *lines)
{
    /* LMDB and SQLite read through a map, which no cache bounds. */
    compare_setup bounded = *setup;
    if (!setup->engines_named) {
        bounded.engine_count = 0;
        bounded.engines[bounded.engine_count++] = &bench_twophase;
        bounded.engines[bounded.engine_count++] = &bench_berkeley;
        bounded.engines[bounded.engine_count++] = &bench_wiredtiger;
    }
    uint64_t rows = setup->rows * COMPARE_GROWTH;
    print_heading("More data than cache", setup, rows);
    return compare_peers(&bounded, lines, rows,
                         tp_max(setup->rows * ROW_BYTES, MIN_SMALL_CACHE_BYTES));
}

/* ---- twophase beside itself ---------------------------------------------------------------- */

static compare_entry in_cache(const bench_driver *engine, uint64_t rows)
{
    return (compare_entry){engine, rows, compare_ample_cache(rows)};
}

static void report_size(const compare_line *line, const compare_summary *cells, void *context)
{
    (void)context;
    double cost = cells[0].rate / cells[1].rate;
    print_cells(line, cells, 2);
    printf(" %.2f |", cells[2].rate / cells[3].rate);
    print_ratio(cost, line->target, cost <= line->target);
}

tp_status compare_size(const compare_setup *setup, const compare_lines *lines)
{
    uint64_t rows = setup->rows * COMPARE_GROWTH;
    /* LMDB has no pool and no log, so its cost shows what the machine's memory takes. */
    const compare_contest contest = {
        {in_cache(&bench_twophase, setup->rows), in_cache(&bench_twophase, rows),
         in_cache(&bench_lmdb, setup->rows), in_cache(&bench_lmdb, rows)},
        4,
        .report = report_size};
    print_heading("More rows", setup, rows);
    printf("| Workload | Sync | Threads | %" PRIu64 " rows | %" PRIu64
           " rows | LMDB's cost | Cost | At most |\n"
           "|---|---|---:|---:|---:|---:|---:|---|\n",
           setup->rows, rows);
    return compare_hold(&contest, setup, lines);
}

typedef struct {
    compare_line line;
    double rate;
} peak;

static void report_threads(const compare_line *line, const compare_summary *cell, void *context)
{
    peak *best = context;
    if (line->workload != best->line.workload || line->sync != best->line.sync)
        *best = (peak){.line = *line};
    best->rate = fmax(best->rate, cell->rate);
    double share = cell->rate / best->rate;
    print_cells(line, cell, 1);
    printf(" %.0f | %.0f |", cell->least_commits, cell->median_commits);
    print_ratio(share, line->target, share >= line->target);
}

tp_status compare_threads(const compare_setup *setup, const compare_lines *lines)
{
    peak best = {0};
    const compare_contest contest = {
        {in_cache(&bench_twophase, setup->rows)}, 1, report_threads, &best};
    print_heading("More threads", setup, setup->rows);
    printf("| Workload | Sync | Threads | twophase | Least commits by a thread | Median "
           "| Share of the peak so far | Target |\n|---|---|---:|---:|---:|---:|---:|---|\n");
    return compare_hold(&contest, setup, lines);
}
