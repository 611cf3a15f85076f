/* shell.h: runs command lines as a user would type them, in the fixture's scratch directory.
 *
 * There, "db" is the fixture's database. twophase is the program under test, and db_dump and
 * db_load are Berkeley DB's tools by whichever name they are installed. A line stops at its first
 * failing command. */
#ifndef TP_TESTS_CLI_SHELL_H
#define TP_TESTS_CLI_SHELL_H

#include "support/fixture.h"

/* The start of a dump, up to line 4. */
#define HEX_HEADER "VERSION=3\nformat=bytevalue\ntype=btree\nHEADER=END\n"
#define PRINT_HEADER "VERSION=3\nformat=print\ntype=btree\nHEADER=END\n"

/* What a line wrote, cut to fit. */
typedef struct {
    char out[8192];
    char err[8192];
} shell_output;

/* Fails unless the line ends with this exit status. The output lasts until the next line. */
const shell_output *shell_run(test_place place, const test_fixture *f, int status,
                              const char *format, ...) __attribute__((format(printf, 4, 5)));

#define succeeds(f, ...) shell_run(TEST_HERE, f, 0, __VA_ARGS__)
#define fails(f, ...) shell_run(TEST_HERE, f, 1, __VA_ARGS__)

#define assert_prints(f, line, expected) assert_string_equal(succeeds(f, line)->out, expected)

/* The line prints no result, and its message holds each of the strings. */
#define assert_fails(f, line, ...) shell_refused(TEST_HERE, f, 1, line, TEST_WORDS(__VA_ARGS__))
#define assert_wrong_call(f, line, ...)                                                            \
    shell_refused(TEST_HERE, f, 2, line, TEST_WORDS(__VA_ARGS__))
void shell_refused(test_place place, const test_fixture *f, int status, const char *line,
                   const char *const *words);

/* Writes a file in the scratch directory. */
void shell_write(const test_fixture *f, const char *name, const char *text);

#endif
