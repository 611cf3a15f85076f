#include "cli/dump_reader.h"

#include <inttypes.h>

#include "base/error.h"
#include "cli/cli.h"
#include "cli/escapes.h"
#include "cli/hex.h"

#define MAX_HEADER_LINE (64 * TP_KIB)
#define MAX_DATA_LINE (1 + 3 * (size_t)TP_MAX_VALUE_SIZE) /* a space, and every byte escaped */

static bool is(tp_bytes text, const char *word)
{
    return tp_bytes_equal(text, tp_bytes_of_text(word));
}

static tp_bytes trim_end(tp_bytes text)
{
    const char *at = text.data;
    while (text.size > 0 && (at[text.size - 1] == ' ' || at[text.size - 1] == '\t'))
        text.size--;
    return text;
}

static tp_bytes trimmed_line(const cli_dump_reader *reader)
{
    return trim_end(tp_buffer_bytes(&reader->lines.line));
}

static void remember(const cli_dump_reader *reader, bool seen, uint64_t *first_line)
{
    if (seen && *first_line == 0)
        *first_line = reader->lines.number;
}

/* Reads a line of a part that ends with `last`. TP_NOT_FOUND means that it was that one. */
static tp_status read_until(cli_dump_reader *reader, const char *last, size_t limit)
{
    tp_status rc = cli_lines_next(&reader->lines, limit);
    if (rc == TP_OK && is(trimmed_line(reader), last))
        return TP_NOT_FOUND;
    if (rc == TP_NOT_FOUND || (rc == TP_OK && !reader->lines.terminated))
        return TP_FAIL(TP_INVALID, "the dump is truncated: it ends here, without %s", last);
    return rc;
}

/* ---- Headers ------------------------------------------------------------------------------- */

/* Names that are not listed tune the other engine's files, and mean nothing here. */
static tp_status apply_setting(cli_dump_reader *reader, tp_bytes name, tp_bytes value)
{
    cli_dump_header *header = &reader->header;
    if (is(name, "database") || is(name, "subdatabase")) {
        header->named = true;
        return tp_buffer_set(&reader->name, value);
    }
    value = trim_end(value);
    if (is(name, "format")) {
        header->print = is(value, "print");
        if (!header->print && !is(value, "bytevalue"))
            return TP_FAIL(TP_INVALID, "unknown format %s; expected bytevalue or print",
                           tp_quote(value).text);
    } else if (is(name, "type")) {
        header->numbered = is(value, "recno") || is(value, "queue") || is(value, "heap");
        if (!header->numbered && !is(value, "btree") && !is(value, "hash"))
            return TP_FAIL(TP_INVALID, "unknown type %s; expected btree, hash, recno or queue",
                           tp_quote(value).text);
    } else if (is(name, "keys")) {
        header->keyed = is(value, "1");
    } else if (is(name, "integerkey") || is(name, "reversekey")) {
        header->reordered |= is(value, "1");
    }
    header->from_lmdb |= is(name, "maxreaders");
    header->partitioned |= is(name, "nparts");
    return TP_OK;
}

static tp_status apply_header_line(cli_dump_reader *reader)
{
    tp_bytes line = tp_buffer_bytes(&reader->lines.line);
    const char *text = line.data;
    bool indented = line.size > 0 && text[0] == ' ';
    if (indented && reader->header.partitioned)
        return TP_OK; /* a key at which one partition ends */
    const char *equals = line.size > 0 && !indented ? memchr(text, '=', line.size) : NULL;
    if (equals == NULL)
        return TP_FAIL(TP_INVALID, "expected NAME=VALUE or HEADER=END, found %s",
                       line.size > 0 ? tp_quote(line).text : "an empty line");
    size_t name_size = (size_t)(equals - text);
    return apply_setting(reader, trim_end((tp_bytes){text, name_size}),
                         (tp_bytes){equals + 1, line.size - name_size - 1});
}

/* Reads the line that opens a section. TP_NOT_FOUND means that only blank lines were left. */
static tp_status read_version(cli_dump_reader *reader)
{
    bool first = reader->lines.number == 0;
    tp_status rc;
    do
        rc = cli_lines_next(&reader->lines, MAX_HEADER_LINE);
    while (rc == TP_OK && trimmed_line(reader).size == 0);
    if (rc == TP_NOT_FOUND && first)
        return TP_FAIL(TP_INVALID, "the input is empty; a dump begins with VERSION=3");
    if (rc != TP_OK && rc != TP_TOO_BIG)
        return rc;

    tp_bytes line = trimmed_line(reader);
    if (is(line, "VERSION=3") || is(line, "VERSION=2"))
        return TP_OK;
    line.size = tp_min(line.size, 40);
    if (!first)
        return TP_FAIL(TP_INVALID, "expected nothing after DATA=END, or VERSION=3; found %s",
                       tp_quote(line).text);
    return TP_FAIL(TP_INVALID,
                   "expected VERSION=3, found %s; the input must be the text that db_dump, "
                   "mdb_dump or twophase dump writes, whole and uncompressed",
                   tp_quote(line).text);
}

static tp_status read_header(cli_dump_reader *reader)
{
    tp_status rc = read_version(reader);
    if (rc != TP_OK)
        return rc;
    reader->header = (cli_dump_header){0};
    while ((rc = read_until(reader, "HEADER=END", MAX_HEADER_LINE)) == TP_OK) {
        rc = apply_header_line(reader);
        if (rc != TP_OK)
            return rc;
    }
    if (rc != TP_NOT_FOUND)
        return rc;

    if (reader->header.print && trimmed_line(reader).size < reader->lines.line.size)
        return TP_FAIL(TP_INVALID, "blanks were added at the ends of lines, and in format=print "
                                   "they would become data; use the dump as it was written");

    /* db_dump escapes a name in either format; mdb_dump never does. */
    rc = TP_OK;
    if (reader->header.named && !reader->header.from_lmdb)
        rc = cli_escapes_decode(tp_buffer_bytes(&reader->name), &reader->name);
    tp_text_append(reader->names, sizeof reader->names, "%s%s", reader->names[0] ? ", " : "",
                   reader->header.named ? tp_quote(tp_buffer_bytes(&reader->name)).text
                                        : "one without a name");
    return rc;
}

/* ---- Sections ------------------------------------------------------------------------------ */

static bool is_wanted(const cli_dump_reader *reader)
{
    return reader->wanted == NULL ||
           (reader->header.named && is(tp_buffer_bytes(&reader->name), reader->wanted));
}

/* Reads up to the rows of the next wanted section. TP_NOT_FOUND if there is none. */
static tp_status find_section(cli_dump_reader *reader)
{
    tp_status rc;
    while ((rc = read_header(reader)) == TP_OK && !is_wanted(reader)) {
        do
            rc = read_until(reader, "DATA=END", MAX_DATA_LINE);
        while (rc == TP_OK);
        if (rc != TP_NOT_FOUND)
            break;
    }
    return rc;
}

tp_status cli_dump_reader_open(const char *path, const char *wanted, cli_backslash backslash,
                               cli_dump_reader *reader)
{
    memset(reader, 0, sizeof *reader);
    reader->wanted = wanted;
    reader->backslash = backslash;
    tp_status rc = cli_lines_open(path, &reader->lines);
    if (rc != TP_OK)
        return rc;
    rc = find_section(reader);
    if (rc == TP_NOT_FOUND)
        return TP_FAIL(TP_INVALID, "%s has no database %s; it has %s",
                       reader->lines.input.name.text, tp_quote_text(wanted).text, reader->names);
    if (rc == TP_OK && reader->header.numbered && !reader->header.keyed)
        rc = TP_FAIL(TP_INVALID, "this recno, queue or heap dump has no keys; make it with "
                                 "db_dump -k, and its record numbers become the keys");
    return rc == TP_OK ? TP_OK : cli_lines_locate(&reader->lines, reader->lines.number, rc);
}

void cli_dump_reader_close(cli_dump_reader *reader)
{
    tp_buffer_free(&reader->key);
    tp_buffer_free(&reader->name);
    cli_lines_close(&reader->lines);
}

/* ---- Rows ---------------------------------------------------------------------------------- */

static tp_status decode_print(cli_dump_reader *reader, tp_bytes text, tp_buffer *out)
{
    if (reader->backslash == CLI_BACKSLASH_DOUBLED ||
        (reader->backslash == CLI_BACKSLASH_UNKNOWN && !reader->header.from_lmdb))
        return cli_escapes_decode(text, out);
    cli_backslashes seen = cli_escapes_decode_bare(text, out);
    if (reader->backslash == CLI_BACKSLASH_UNKNOWN) {
        remember(reader, seen.bare, &reader->bare_line);
        remember(reader, seen.pair, &reader->pair_line);
        remember(reader, seen.escape, &reader->escape_line);
    }
    return TP_OK;
}

/* Replaces the current line with the bytes that it stands for. */
static tp_status decode_line(cli_dump_reader *reader)
{
    tp_buffer *line = &reader->lines.line;
    if (line->size == 0) {
        /* An editor has stripped the lone space of an empty string. */
        remember(reader, reader->header.print, &reader->stripped_line);
        return TP_OK;
    }
    if (line->data[0] != ' ')
        return TP_FAIL(TP_INVALID, "expected DATA=END or a line that begins with a space, found %s",
                       tp_quote((tp_bytes){line->data, tp_min(line->size, 40)}).text);
    tp_bytes text = {line->data + 1, line->size - 1};
    if (reader->header.print)
        return decode_print(reader, text, line);
    text = trim_end(text);
    line->size = text.size / 2;
    return cli_hex_decode(text, line->data);
}

static tp_status read_key(cli_dump_reader *reader)
{
    const tp_buffer *line = &reader->lines.line;
    tp_status rc = read_until(reader, "DATA=END", MAX_DATA_LINE);
    if (rc != TP_OK)
        return rc;
    /* The empty key sorts first. Elsewhere, a stray line would turn the values into keys. */
    if (line->size == 0 && reader->rows > 0)
        return TP_FAIL(TP_INVALID, "expected a key, found an empty line; remove it, or if the key "
                                   "is empty, make it one space");
    rc = decode_line(reader);
    if (rc != TP_OK)
        return rc;
    /* Both engines dump the values of one key together. */
    if (reader->rows > 0 && tp_bytes_equal(tp_buffer_bytes(line), tp_buffer_bytes(&reader->key)))
        return TP_FAIL(TP_EXISTS,
                       "duplicate key %s; a table holds one value for each key, so first make "
                       "the keys unique, such as by appending each value to its key",
                       tp_quote(tp_buffer_bytes(line)).text);
    reader->key_line = reader->lines.number;
    return tp_buffer_set(&reader->key, tp_buffer_bytes(line));
}

/* LMDB lists its named databases as rows of the main one. Such a value has the depth at byte 6,
 * then counts of branch, leaf and overflow pages and of rows, and the root's page. */
static bool describes_lmdb_database(tp_bytes value)
{
    const uint8_t *at = value.data;
    if (value.size != 48)
        return false;
    uint32_t depth = tp_load32(at + 4) >> 16;
    uint64_t leaves = tp_load64(at + 16);
    return depth >= 1 && depth <= 32 && leaves >= 1 && tp_load64(at + 8) < leaves &&
           leaves <= tp_load64(at + 32) && tp_load64(at + 40) <= UINT32_MAX;
}

static tp_status read_value(cli_dump_reader *reader)
{
    tp_status rc = read_until(reader, "DATA=END", MAX_DATA_LINE);
    if (rc == TP_NOT_FOUND)
        return TP_FAIL(TP_INVALID, "the last key has no value, so a line is missing or extra");
    if (rc == TP_OK)
        rc = decode_line(reader);
    reader->value = tp_buffer_bytes(&reader->lines.line);
    if (rc == TP_OK && reader->header.from_lmdb && !reader->header.named)
        remember(reader, describes_lmdb_database(reader->value), &reader->database_line);
    return rc;
}

/* A later section would be dropped or merged without a word. */
static tp_status read_to_end(cli_dump_reader *reader)
{
    cli_dump_header header = reader->header;
    tp_status rc = find_section(reader);
    reader->header = header;
    if (rc != TP_OK)
        return rc;
    return TP_FAIL(TP_INVALID,
                   "the dump has several databases (%s so far); load each into its own table "
                   "with --database NAME, or dump them one at a time",
                   reader->names);
}

/* The rows were read as an old mdb_dump writes them. Fails unless that is their one meaning. */
static tp_status judge_backslashes(const cli_dump_reader *reader)
{
    uint64_t line = 0;
    if (reader->bare_line == 0 && reader->pair_line != 0) {
        line = reader->pair_line;
        tp_error_format("two backslashes stand for one from LMDB 0.9.25 on, and for two before. "
                        "Run mdb_dump without -p, or give --backslash doubled (0.9.25 on) or "
                        "--backslash bare (before); mdb_dump -V prints the version");
    } else if (reader->bare_line != 0 && reader->escape_line != 0) {
        line = reader->escape_line;
        tp_error_format("a backslash and two digits may be one byte or three, since this mdb_dump "
                        "left backslashes bare, as on line %" PRIu64 ". Run mdb_dump without -p, "
                        "or give --backslash bare to read all such as one byte",
                        reader->bare_line);
    }
    return line == 0 ? TP_OK : cli_lines_locate(&reader->lines, line, TP_INVALID);
}

tp_status cli_dump_reader_next(cli_dump_reader *reader)
{
    tp_status rc = read_key(reader);
    if (rc == TP_OK)
        rc = read_value(reader);
    else if (rc == TP_NOT_FOUND)
        rc = read_to_end(reader);

    if (rc == TP_NOT_FOUND)
        return judge_backslashes(reader) == TP_OK ? TP_NOT_FOUND : TP_INVALID;
    if (rc != TP_OK)
        return cli_lines_locate(&reader->lines, reader->lines.number, rc);
    reader->rows++;
    return TP_OK;
}

void cli_dump_reader_warn(const cli_dump_reader *reader)
{
    if (reader->escape_line != 0)
        cli_note("warning: escapes such as on line %" PRIu64 " were read as bytes, but mdb_dump -p "
                 "before 0.9.25 writes text like C:\\data the same way; without -p it is exact",
                 reader->escape_line);
    if (reader->stripped_line != 0)
        cli_note("warning: line %" PRIu64 " has lost its space, so keys and values that ended in "
                 "spaces may have lost them too",
                 reader->stripped_line);
    if (reader->database_line != 0)
        cli_note("warning: line %" PRIu64
                 " seems to stand for a named database, whose rows are not "
                 "in this dump; get them with mdb_dump -s NAME",
                 reader->database_line);
    if (reader->header.reordered)
        cli_note("warning: the source sorted its keys as integers or from their ends; here they "
                 "sort as bytes");
}
