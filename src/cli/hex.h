/* hex.h: bytes as pairs of hexadecimal digits. */
#ifndef TP_CLI_HEX_H
#define TP_CLI_HEX_H

#include "base/base.h"

/* The byte that two digits of either case stand for, or -1 if they are not both digits. */
int cli_hex_byte(const uint8_t *digits);

/* Decodes `text` into `out`, which has half its size and may be the same memory. */
tp_status cli_hex_decode(tp_bytes text, uint8_t *out);

/* Writes a byte's two digits in lower case, and returns the end. */
static inline char *cli_hex_put(char *out, uint8_t byte)
{
    static const char digits[] = "0123456789abcdef";
    *out++ = digits[byte >> 4];
    *out++ = digits[byte & 0xF];
    return out;
}

/* Writes the digits of any number of bytes to standard output. */
tp_status cli_hex_write(tp_bytes bytes);

#endif
