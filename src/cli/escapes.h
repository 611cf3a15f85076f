/* escapes.h: the bytes of a dump in format=print.
 *
 * A printable ASCII byte stands for itself; any other is a backslash and two hexadecimal digits.
 * Writers disagree on the backslash itself. db_dump doubles it, and so does mdb_dump from LMDB
 * 0.9.25 on. Before that mdb_dump left it bare, so its \\ is two bytes, and its \da may be one byte
 * or the text in "C:\data". No header tells the two kinds of mdb_dump apart. */
#ifndef TP_CLI_ESCAPES_H
#define TP_CLI_ESCAPES_H

#include "base/memory.h"

/* What a reading with bare backslashes met, as evidence of the writer. */
typedef struct {
    bool bare;   /* a backslash that no writer that doubles them would have written */
    bool pair;   /* two backslashes */
    bool escape; /* a backslash and two digits, read as one byte */
} cli_backslashes;

/* Each decodes `text` into `out`, which has room for as many bytes and may be the same memory. */
tp_status cli_escapes_decode(tp_bytes text, tp_buffer *out);
cli_backslashes cli_escapes_decode_bare(tp_bytes text, tp_buffer *out);

/* Writes to standard output, in a form that every loader reads alike. */
tp_status cli_escapes_write(tp_bytes bytes);

#endif
