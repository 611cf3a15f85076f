#include "cli/escapes.h"

#include <ctype.h>

#include "base/error.h"
#include "base/text.h"
#include "cli/cli.h"
#include "cli/hex.h"

#define ESCAPE_SIZE 3

static bool is_printable(int byte)
{
    return byte >= ' ' && byte <= '~';
}

/* The byte that the digits after the backslash at `at` stand for, or -1. */
static int escaped_byte(const uint8_t *at, size_t left)
{
    return left >= ESCAPE_SIZE ? cli_hex_byte(at + 1) : -1;
}

tp_status cli_escapes_decode(tp_bytes text, tp_buffer *out)
{
    const uint8_t *in = text.data;
    out->size = 0;
    for (size_t at = 0; at < text.size; at++) {
        size_t left = text.size - at;
        int byte = in[at];
        if (byte == '\\' && left > 1 && in[at + 1] == '\\') {
            at++;
        } else if (byte == '\\') {
            byte = escaped_byte(in + at, left);
            if (byte < 0)
                return TP_FAIL(TP_INVALID,
                               "a backslash must be followed by another, or by two hexadecimal "
                               "digits; found %s",
                               tp_quote((tp_bytes){in + at + 1, tp_min(left - 1, 2)}).text);
            at += 2;
        }
        out->data[out->size++] = (uint8_t)byte;
    }
    return TP_OK;
}

cli_backslashes cli_escapes_decode_bare(tp_bytes text, tp_buffer *out)
{
    const uint8_t *in = text.data;
    cli_backslashes seen = {0};
    bool completes_pair = false;
    out->size = 0;
    for (size_t at = 0; at < text.size; at++) {
        uint8_t byte = in[at];
        if (byte == '\\') {
            /* mdb_dump escapes only unprintable bytes, and only in lower case. */
            int escaped = escaped_byte(in + at, text.size - at);
            bool is_escape = escaped >= 0 && !is_printable(escaped) && !isupper(in[at + 1]) &&
                             !isupper(in[at + 2]);
            bool starts_pair = !completes_pair && at + 1 < text.size && in[at + 1] == '\\';
            seen.pair |= starts_pair;
            seen.escape |= is_escape;
            seen.bare |= !is_escape && !starts_pair && !completes_pair;
            completes_pair = starts_pair;
            if (is_escape) {
                byte = (uint8_t)escaped;
                at += 2;
            }
        }
        out->data[out->size++] = byte;
    }
    return seen;
}

/* A backslash is written as \5c, since mdb_load before 0.9.25 can misread a doubled one. So is a
 * final space as \20, which an editor might strip. */
tp_status cli_escapes_write(tp_bytes bytes)
{
    const uint8_t *in = bytes.data;
    tp_status rc = TP_OK;
    for (size_t at = 0; at < bytes.size && rc == TP_OK;) {
        char text[4096];
        char *out = text;
        for (size_t end = tp_min(bytes.size, at + sizeof text / ESCAPE_SIZE); at < end; at++) {
            if (is_printable(in[at]) && in[at] != '\\' && (in[at] != ' ' || at + 1 < bytes.size)) {
                *out++ = (char)in[at];
            } else {
                *out++ = '\\';
                out = cli_hex_put(out, in[at]);
            }
        }
        rc = cli_write((tp_bytes){text, (size_t)(out - text)});
    }
    return rc;
}
