#include "memory.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/error.h"
#include "bench/histogram.h"
#include "bench/interrupt.h"
#include "bench/random.h"
#include "bench/row.h"
#include "bench/table.h"
#include "child.h"
#include "os/thread.h"

#define VALUE_SIZE 200
#define CACHE_MIB 32
#define BOUND_MIB 256
#define REWRITE_ONE_IN 3

/* How the body asks for a rollback: no call that it makes can return this. */
#define GIVE_UP TP_EXISTS

typedef enum {
    STEP_LOAD,
    STEP_REWRITE,
    STEP_ROLLBACK,
    STEP_AUDIT,
    STEP_COUNT,
} step;

/* Step i runs from at_us[i] to at_us[i + 1]. */
typedef struct {
    uint64_t at_us[STEP_COUNT + 1];
} timeline;

typedef struct {
    bench_table table;
    timeline *times;
} trial;

/* Each row gets the value of one that does not exist, so that all of its bytes change. */
static tp_status rewrite_and_give_up(void *context)
{
    const trial *self = context;
    const bench_table *table = &self->table;
    for (uint64_t i = 0; i < table->rows / REWRITE_ONE_IN; i++) {
        uint64_t row = bench_scatter(i, table->rows);
        uint64_t key;
        uint8_t value[BENCH_MAX_VALUE_SIZE];
        tp_status rc = table->driver->put(table->session, bench_row_key(row, &key),
                                          bench_row_value(table->rows + row, 0, VALUE_SIZE, value));
        if (rc == TP_OK)
            rc = bench_interrupt_check();
        if (rc != TP_OK)
            return rc;
    }
    self->times->at_us[STEP_ROLLBACK] = tp_monotonic_us();
    return GIVE_UP;
}

static tp_status run_trial(const char *dir, const void *rows, void *output)
{
    const bench_settings settings = {.dir = dir, .sync = true, .cache_bytes = CACHE_MIB * TP_MIB};
    trial self = {.times = output};
    bench_table *table = &self.table;
    uint64_t *at_us = self.times->at_us;

    at_us[STEP_LOAD] = tp_monotonic_us();
    tp_status rc =
        bench_table_open(table, &bench_twophase, &settings, *(const uint64_t *)rows, VALUE_SIZE);
    if (rc == TP_OK)
        rc = bench_table_fill(table);
    at_us[STEP_REWRITE] = tp_monotonic_us();
    if (rc == TP_OK)
        rc = table->driver->transact(table->session, false, rewrite_and_give_up, &self);
    at_us[STEP_AUDIT] = tp_monotonic_us();
    if (rc == GIVE_UP)
        rc = bench_table_audit(table, NULL);
    at_us[STEP_COUNT] = tp_monotonic_us();
    return bench_table_close(table, rc);
}

static bench_duration time_of(const timeline *times, step which)
{
    return bench_format_ns((double)(times->at_us[which + 1] - times->at_us[which]) * 1000);
}

tp_status compare_memory(uint64_t rows)
{
    timeline times;
    uint64_t peak_bytes;
    tp_status rc = compare_run_child(run_trial, &rows, &times, sizeof times, &peak_bytes);
    if (rc != TP_OK)
        return TP_FAIL(rc, "memory: %s", tp_last_error());

    bool within = peak_bytes < BOUND_MIB * TP_MIB;
    printf("## Memory\n\n| twophase with cache=%dM | Result |\n|---|---:|\n", CACHE_MIB);
    printf("| Load %" PRIu64 " rows of %d bytes | %s |\n", rows, VALUE_SIZE,
           time_of(&times, STEP_LOAD).text);
    printf("| Rewrite %" PRIu64 " of them, scattered, in one transaction | %s |\n",
           rows / REWRITE_ONE_IN, time_of(&times, STEP_REWRITE).text);
    printf("| Roll it back | %s |\n", time_of(&times, STEP_ROLLBACK).text);
    printf("| Audit: every row is as before | %s |\n", time_of(&times, STEP_AUDIT).text);
    printf("| Peak resident size, %s the bound of %d MiB | %.1f MiB |\n", within ? "under" : "OVER",
           BOUND_MIB, (double)peak_bytes / (double)TP_MIB);
    return within ? TP_OK : TP_FAIL(TP_NO_MEMORY, "memory: the peak is over the bound");
}
