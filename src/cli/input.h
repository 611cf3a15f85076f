/* input.h: the bytes of a file that the user named, or of standard input. */
#ifndef TP_CLI_INPUT_H
#define TP_CLI_INPUT_H

#include "base/text.h"

typedef struct {
    int descriptor;
    bool owned;
    tp_quoted name;  /* for messages */
    uint64_t size;   /* 0 if unknown, as for a pipe */
    uint64_t offset; /* bytes read so far */
} cli_input;

/* NULL and "-" are standard input. Close it whatever this returns. */
tp_status cli_input_open(const char *path, cli_input *input);
void cli_input_close(cli_input *input);

/* Reads what is there, up to `size` bytes. `*got` is 0 only at the end. */
tp_status cli_input_read(cli_input *input, void *data, size_t size, size_t *got);

#endif
