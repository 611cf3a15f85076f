#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/bytes.h"

void tp_text_append(char *text, size_t size, const char *format, ...)
{
    size_t used = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text + used, size - used, format, arguments);
    va_end(arguments);
    if (length < 0)
        text[used] = '\0';
    else if ((size_t)length >= size - used)
        memcpy(text + size - sizeof "...", "...", sizeof "...");
}

/* Controls, line separators and direction marks could change how the rest of a message shows. */
static bool is_inert(uint32_t code)
{
    return code >= 0xA0 && !(code >= 0x200B && code <= 0x200F) &&
           !(code >= 0x2028 && code <= 0x202E) && !(code >= 0x2066 && code <= 0x2069) &&
           !(code >= 0xD800 && code <= 0xDFFF) && code != 0xFEFF && code <= 0x10FFFF;
}

/* The length of the printable character at `at`, or 0 if there is none. */
static size_t printable_length(const uint8_t *at, size_t left)
{
    static const uint32_t least_code[] = {0, 0, 0x80, 0x800, 0x10000};
    if (at[0] < 0x80)
        return at[0] >= ' ' && at[0] != 0x7F ? 1 : 0;
    if (at[0] < 0xC0 || at[0] >= 0xF8)
        return 0;
    size_t length = 2 + (size_t)(at[0] >= 0xE0) + (size_t)(at[0] >= 0xF0);
    if (length > left)
        return 0;
    uint32_t code = at[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3FU);
    }
    return code >= least_code[length] && is_inert(code) ? length : 0;
}

size_t tp_escape(char *text, size_t size, tp_bytes bytes)
{
    static const char digits[] = "0123456789abcdef";
    const uint8_t *in = bytes.data;
    size_t used = 0;
    size_t at = 0;
    while (at < bytes.size && used + TP_ESCAPED_SIZE < size) {
        size_t length = printable_length(in + at, bytes.size - at);
        if (length == 0 || in[at] == '"' || in[at] == '\\')
            text[used++] = '\\';
        if (length == 0) {
            text[used++] = 'x';
            text[used++] = digits[in[at] >> 4];
            text[used++] = digits[in[at++] & 0xF];
        }
        for (; length > 0; length--)
            text[used++] = (char)in[at++];
    }
    text[used] = '\0';
    return at;
}

tp_quoted tp_quote(tp_bytes bytes)
{
    const size_t ending_size = 40; /* the quotes, the note of the size, and a word in front */
    tp_quoted quoted = {"\""};
    size_t shown = tp_escape(quoted.text + 1, sizeof quoted.text - ending_size, bytes);
    tp_text_append(quoted.text, sizeof quoted.text, "\"");
    if (shown < bytes.size)
        tp_text_append(quoted.text, sizeof quoted.text, "... (%zu bytes)", bytes.size);
    return quoted;
}

tp_quoted tp_quote_text(const char *text)
{
    return tp_quote(tp_bytes_of_text(text));
}

tp_quoted tp_table_label(const char *name)
{
    tp_quoted label = {""};
    if (name[0] == '\0')
        tp_text_append(label.text, sizeof label.text, "the list of tables");
    else
        tp_text_append(label.text, sizeof label.text, "table %s", tp_quote_text(name).text);
    return label;
}
