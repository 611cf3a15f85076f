/* text.h: building messages in fixed memory, with users' bytes kept as inert text. */
#ifndef TP_BASE_TEXT_H
#define TP_BASE_TEXT_H

#include "base/base.h"

/* Appends to the NUL-terminated string in text[0..size). What does not fit becomes "...". */
void tp_text_append(char *text, size_t size, const char *format, ...) TP_PRINTF(3, 4);

#define TP_ESCAPED_SIZE 4 /* the most that one byte or character becomes */

/* Writes bytes as a string. Printable ASCII and well-formed UTF-8 stay, a quote or a backslash gets
 * a backslash, and other bytes become \xNN. Returns how many of the bytes fitted. */
size_t tp_escape(char *text, size_t size, tp_bytes bytes);

typedef struct {
    char text[300];
} tp_quoted;

/* The bytes, escaped, in double quotes. Long strings are cut. Use it as tp_quote(key).text, which
 * lasts to the end of the statement. */
tp_quoted tp_quote(tp_bytes bytes);
tp_quoted tp_quote_text(const char *text);

/* The word "table" and the quoted name. The list of tables has the empty name, and is called so. */
tp_quoted tp_table_label(const char *name);

#endif
