#include "cli/shell.h"

#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Its arguments are the scratch directory, the program's directory and the line. */
static char script[] = "cd \"$1\"; PATH=$2:$PATH; export LC_ALL=C\n"
                       "db_dump() { env \"$(command -v db5.3_dump || echo db_dump)\" \"$@\"; }\n"
                       "db_load() { env \"$(command -v db5.3_load || echo db_load)\" \"$@\"; }\n"
                       "exec </dev/null >.out 2>.err; eval \"$3\"";

static void collect(const test_fixture *f, const char *name, char *text, size_t room)
{
    size_t size = 0;
    uint8_t *data = test_read_file(test_path_join(f->scratch.text, name).text, &size);
    size = size < room ? size : room - 1;
    memcpy(text, data, size);
    text[size] = '\0';
    free(data);
}

const shell_output *shell_run(test_place place, const test_fixture *f, int status,
                              const char *format, ...)
{
    static shell_output output;
    char line[2048];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    assert_that(length >= 0 && (size_t)length < sizeof line);

    char sh[] = "sh";
    char flags[] = "-ec";
    char program_dir[] = PROGRAM_DIR;
    test_path scratch = f->scratch;
    char *words[] = {sh, flags, script, sh, scratch.text, program_dir, line, NULL};
    pid_t child = 0;
    int ending = 0;
    assert_that(posix_spawnp(&child, sh, NULL, NULL, words, environ) == 0);
    assert_that(waitpid(child, &ending, 0) == child);

    collect(f, ".out", output.out, sizeof output.out);
    collect(f, ".err", output.err, sizeof output.err);
    int actual = WIFEXITED(ending) ? WEXITSTATUS(ending) : 128 + WTERMSIG(ending);
    if (actual != status)
        test_fail_at(place, "%s\nended with %d, not %d:\n%s%s", line, actual, status, output.err,
                     output.out);
    return &output;
}

void shell_refused(test_place place, const test_fixture *f, int status, const char *line,
                   const char *const *words)
{
    const shell_output *output = shell_run(place, f, status, "%s", line);
    test_check_words(place, output->err, words);
    if (output->out[0] != '\0')
        test_fail_at(place, "%s\nprinted a result: %s", line, output->out);
}

void shell_write(const test_fixture *f, const char *name, const char *text)
{
    test_write_file(test_path_join(f->scratch.text, name).text, test_text(text));
}
