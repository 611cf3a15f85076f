/* output.c: results on standard output, and messages on standard error. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/error.h"
#include "cli/cli.h"

static tp_status lost_output(int error)
{
    return TP_FAIL(TP_IO, "cannot write to standard output: %s", strerror(error));
}

tp_status cli_write(tp_bytes bytes)
{
    if (bytes.size > 0 && fwrite(bytes.data, 1, bytes.size, stdout) != bytes.size)
        return lost_output(errno);
    return TP_OK;
}

tp_status cli_flush(void)
{
    if (fflush(stdout) != 0)
        return lost_output(errno);
    /* stdio remembers that an earlier write failed, but not why. */
    return ferror(stdout) ? lost_output(EIO) : TP_OK;
}

TP_PRINTF(1, 0) static void print_message(const char *format, va_list arguments)
{
    fputs("twophase: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
}

void cli_note(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_message(format, arguments);
    va_end(arguments);
}

cli_exit cli_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_message(format, arguments);
    va_end(arguments);
    return CLI_FAILURE;
}

cli_exit cli_wrong_call(const cli_command *command, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_message(format, arguments);
    va_end(arguments);
    if (command != NULL)
        fprintf(stderr, "Usage: twophase %s %s [FLAGS]; see twophase %s --help\n", command->name,
                command->operands, command->name);
    else
        fputs("See twophase --help for the commands\n", stderr);
    return CLI_WRONG_CALL;
}

cli_exit cli_report(tp_status status)
{
    return status == TP_OK ? CLI_SUCCESS : cli_fail("%s", tp_last_error());
}
