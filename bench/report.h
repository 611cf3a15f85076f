/* report.h: a comparison's settings and results, and the Markdown that shows them. */
#ifndef TP_COMPARE_REPORT_H
#define TP_COMPARE_REPORT_H

#include "bench/runner.h"

#define COMPARE_MAX_ENGINES 8
#define COMPARE_MAX_ROUNDS 99
#define COMPARE_MAX_LINES 128

typedef struct {
    const bench_driver *engines[COMPARE_MAX_ENGINES];
    size_t engine_count;
    uint64_t rows;
    uint64_t rounds;
    uint64_t seed;
    double seconds;
} compare_setup;

/* One line of the report. */
typedef struct {
    const bench_workload *workload;
    bool sync;
    uint64_t threads;
} compare_line;

/* Indexed by engine and round. */
typedef struct {
    bench_result runs[COMPARE_MAX_ENGINES][COMPARE_MAX_ROUNDS];
} compare_results;

void compare_print_heading(const compare_setup *setup);
void compare_print_line(const compare_setup *setup, const compare_line *line,
                        const compare_results *results);

#endif
