/* lines.h: reads text a line at a time, however it was saved.
 *
 * A byte-order mark is dropped. UTF-16 and UTF-32 become UTF-8; without a mark they are known by
 * the zero bytes of an ASCII first character. All other bytes pass unchanged. A line ends with LF,
 * CR LF, CR, or the end of the input. Memory is bounded by the longest line. */
#ifndef TP_CLI_LINES_H
#define TP_CLI_LINES_H

#include <iconv.h>

#include "base/memory.h"
#include "cli/input.h"

#define CLI_LINES_CHUNK (32 * TP_KIB)

typedef struct {
    cli_input input;
    tp_buffer line;  /* the current one, without its end; the caller may change it */
    uint64_t number; /* of the current line, from 1 */
    bool terminated; /* false if the input stopped within it */

    const char *encoding; /* NULL unless `converter` is open */
    iconv_t converter;
    char raw[CLI_LINES_CHUNK]; /* read, and not yet decoded */
    size_t raw_size;
    bool exhausted;
    char text[CLI_LINES_CHUNK]; /* decoded; from text_at on, not yet returned */
    size_t text_at;
    size_t text_size;
    bool after_cr;
} cli_lines;

/* `path` is as for cli_input_open. Close it whatever this returns. */
tp_status cli_lines_open(const char *path, cli_lines *lines);
void cli_lines_close(cli_lines *lines);

/* Moves to the next line. TP_NOT_FOUND follows the last, and leaves `number` on it. A line of more
 * than `limit` bytes is TP_TOO_BIG. Messages leave the place to cli_lines_locate. */
tp_status cli_lines_next(cli_lines *lines, size_t limit);

/* Puts the input's name and a line's number before the message of a failure. Returns `status`. */
tp_status cli_lines_locate(const cli_lines *lines, uint64_t number, tp_status status);

#endif
