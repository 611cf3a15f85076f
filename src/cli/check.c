/* check.c: the check command. */
#include <inttypes.h>
#include <stdio.h>

#include "cli/cli.h"

static void print_problem(const char *problem, void *context)
{
    uint64_t *problems = context;
    ++*problems;
    puts(problem);
}

static cli_exit verify(tp_db *db)
{
    uint64_t problems = 0;
    tp_status rc = tp_check(db, print_problem, &problems);
    if (rc == TP_CORRUPT && problems > 0) {
        cli_report(cli_flush());
        return cli_fail("the database is damaged: %" PRIu64 " problem%s found", problems,
                        problems == 1 ? "" : "s");
    }
    tp_db_stats stats;
    if (rc == TP_OK)
        rc = tp_db_stat(db, &stats, sizeof stats);
    if (rc == TP_OK)
        printf("ok: verified the checksums, structure and key order of %" PRIu64
               " pages, and %" PRIu64 " bytes of log\n",
               stats.used_pages, stats.log_bytes);
    return cli_report(rc);
}

static cli_exit run(const cli_call *call)
{
    tp_db *db;
    cli_exit result = cli_open(call, call->operands[0], &db);
    return result == CLI_SUCCESS ? cli_close(db, verify(db)) : result;
}

const cli_command cli_check_command = {
    .name = "check",
    .operands = "DIR",
    .summary = "Verify every page and log record",
    .details = "Verifies page checksums, each table's structure and key order, that no page\n"
               "is lost or used twice, and each log record still needed. Prints a line for each\n"
               "problem; damage is exit status 1. Like any command, it first recovers a database\n"
               "that was not closed.\n",
    .example = "twophase check bank\n",
    .database = CLI_OPENS_DATABASE,
    .run = run,
};
