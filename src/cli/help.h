/* help.h: the help of the program and of a command, made from the commands' descriptions. */
#ifndef TP_CLI_HELP_H
#define TP_CLI_HELP_H

#include <stdio.h>

#include "cli/cli.h"

/* `commands` ends with NULL. */
void cli_help_program(FILE *stream, const cli_command *const *commands);
void cli_help_command(const cli_command *command);

#endif
