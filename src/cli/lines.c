#include "cli/lines.h"

#include <errno.h>
#include <inttypes.h>

#include "base/error.h"

#define SIGNATURE_SIZE 4

/* In a pattern, '?' is any byte but zero. The first match wins. */
static const struct {
    const char *pattern;
    size_t size;
    bool is_mark;
    const char *encoding;
} signatures[] = {
    {"\xEF\xBB\xBF", 3, true, NULL},       {"\xFF\xFE\0\0", 4, true, "UTF-32LE"},
    {"\0\0\xFE\xFF", 4, true, "UTF-32BE"}, {"\xFF\xFE", 2, true, "UTF-16LE"},
    {"\xFE\xFF", 2, true, "UTF-16BE"},     {"?\0\0\0", 4, false, "UTF-32LE"},
    {"\0\0\0?", 4, false, "UTF-32BE"},     {"?\0?\0", 4, false, "UTF-16LE"},
    {"\0?\0?", 4, false, "UTF-16BE"},
};

static bool begins_with(const cli_lines *lines, const char *pattern, size_t size)
{
    if (lines->raw_size < size)
        return false;
    for (size_t i = 0; i < size; i++) {
        if (pattern[i] == '?' ? lines->raw[i] == 0 : lines->raw[i] != pattern[i])
            return false;
    }
    return true;
}

static tp_status read_raw(cli_lines *lines)
{
    size_t got;
    tp_status rc = cli_input_read(&lines->input, lines->raw + lines->raw_size,
                                  sizeof lines->raw - lines->raw_size, &got);
    lines->raw_size += got;
    lines->exhausted = got == 0;
    return rc;
}

static void drop_raw(cli_lines *lines, size_t size)
{
    lines->raw_size -= size;
    memmove(lines->raw, lines->raw + size, lines->raw_size);
}

static tp_status open_converter(cli_lines *lines, const char *encoding)
{
    lines->converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)lines->converter == -1)
        return TP_FAIL(TP_UNSUPPORTED, "%s is in %s, which this system cannot convert: %s",
                       lines->input.name.text, encoding, strerror(errno));
    lines->encoding = encoding;
    return TP_OK;
}

tp_status cli_lines_open(const char *path, cli_lines *lines)
{
    memset(lines, 0, sizeof *lines);
    tp_status rc = cli_input_open(path, &lines->input);
    while (rc == TP_OK && lines->raw_size < SIGNATURE_SIZE && !lines->exhausted)
        rc = read_raw(lines);
    for (size_t i = 0; i < TP_COUNT_OF(signatures) && rc == TP_OK; i++) {
        if (begins_with(lines, signatures[i].pattern, signatures[i].size)) {
            drop_raw(lines, signatures[i].is_mark ? signatures[i].size : 0);
            return signatures[i].encoding ? open_converter(lines, signatures[i].encoding) : TP_OK;
        }
    }
    return rc;
}

void cli_lines_close(cli_lines *lines)
{
    if (lines->encoding != NULL)
        iconv_close(lines->converter);
    tp_buffer_free(&lines->line);
    cli_input_close(&lines->input);
}

/* Moves what it can from `raw` to `text`. A bad character fails only once it comes first, so that
 * the failure has the number of its own line. */
static tp_status decode(cli_lines *lines)
{
    size_t left = 0;
    bool malformed = false;
    if (lines->encoding == NULL) {
        memcpy(lines->text, lines->raw, lines->raw_size);
        lines->text_size = lines->raw_size;
    } else {
        char *from = lines->raw;
        char *to = lines->text;
        size_t room = sizeof lines->text;
        left = lines->raw_size;
        malformed =
            iconv(lines->converter, &from, &left, &to, &room) == (size_t)-1 && errno == EILSEQ;
        lines->text_size = sizeof lines->text - room;
    }
    lines->text_at = 0;
    drop_raw(lines, lines->raw_size - left);
    if (lines->text_size == 0 && malformed)
        return TP_FAIL(TP_INVALID, "the text began as %s, but is not valid here", lines->encoding);
    if (lines->text_size == 0 && left > 0 && lines->exhausted)
        return TP_FAIL(TP_INVALID, "the text is truncated within a %s character", lines->encoding);
    return TP_OK;
}

/* Makes `text` hold at least one more byte. TP_NOT_FOUND at the end of the input. */
static tp_status refill(cli_lines *lines)
{
    while (lines->text_at == lines->text_size) {
        tp_status rc = decode(lines);
        if (rc == TP_OK && lines->text_size == 0)
            rc = lines->exhausted ? TP_NOT_FOUND : read_raw(lines);
        if (rc != TP_OK)
            return rc;
    }
    return TP_OK;
}

/* Adds to the line what `text` holds of it. */
static tp_status extend_line(cli_lines *lines, size_t limit)
{
    const char *from = lines->text + lines->text_at;
    size_t size = lines->text_size - lines->text_at;
    if (lines->after_cr && *from == '\n') {
        lines->after_cr = false;
        lines->text_at++;
        return TP_OK;
    }
    const char *lf = memchr(from, '\n', size);
    size = lf != NULL ? (size_t)(lf - from) : size;
    const char *cr = memchr(from, '\r', size);
    size = cr != NULL ? (size_t)(cr - from) : size;

    lines->after_cr = cr != NULL;
    lines->terminated = cr != NULL || lf != NULL;
    lines->text_at += size + lines->terminated;
    if (lines->line.size + size > limit)
        return TP_FAIL(TP_TOO_BIG, "the line is longer than %zu bytes", limit);
    return tp_buffer_append(&lines->line, from, size);
}

tp_status cli_lines_next(cli_lines *lines, size_t limit)
{
    tp_status rc = TP_OK;
    lines->line.size = 0;
    lines->terminated = false;
    while (rc == TP_OK && !lines->terminated) {
        rc = refill(lines);
        if (rc == TP_OK)
            rc = extend_line(lines, limit);
    }
    if (rc == TP_NOT_FOUND && lines->line.size == 0)
        return TP_FAIL(TP_NOT_FOUND, "the input has ended");
    lines->number++;
    return rc == TP_NOT_FOUND ? TP_OK : rc;
}

tp_status cli_lines_locate(const cli_lines *lines, uint64_t number, tp_status status)
{
    return TP_FAIL(status, "%s, line %" PRIu64 ": %s", lines->input.name.text, tp_max(number, 1),
                   tp_last_error());
}
