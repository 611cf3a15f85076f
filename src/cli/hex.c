#include "cli/hex.h"

#include "base/error.h"
#include "base/text.h"
#include "cli/cli.h"

/* One more than a digit's value, so that all else is 0. Tests of ranges would mispredict. */
static const uint8_t digit_ranks[256] = {
    ['0'] = 1,  ['1'] = 2,  ['2'] = 3,  ['3'] = 4,  ['4'] = 5,  ['5'] = 6,  ['6'] = 7,  ['7'] = 8,
    ['8'] = 9,  ['9'] = 10, ['a'] = 11, ['b'] = 12, ['c'] = 13, ['d'] = 14, ['e'] = 15, ['f'] = 16,
    ['A'] = 11, ['B'] = 12, ['C'] = 13, ['D'] = 14, ['E'] = 15, ['F'] = 16,
};

int cli_hex_byte(const uint8_t *digits)
{
    int high = digit_ranks[digits[0]] - 1;
    int low = digit_ranks[digits[1]] - 1;
    return high < 0 || low < 0 ? -1 : high * 16 + low;
}

tp_status cli_hex_decode(tp_bytes text, uint8_t *out)
{
    const uint8_t *digits = text.data;
    for (size_t at = 0; at + 1 < text.size; at += 2) {
        int byte = cli_hex_byte(digits + at);
        if (byte < 0)
            return TP_FAIL(TP_INVALID, "expected two hexadecimal digits, found %s",
                           tp_quote((tp_bytes){digits + at, 2}).text);
        *out++ = (uint8_t)byte;
    }
    if (text.size % 2 != 0)
        return TP_FAIL(TP_INVALID, "expected two hexadecimal digits, found only %s",
                       tp_quote((tp_bytes){digits + text.size - 1, 1}).text);
    return TP_OK;
}

tp_status cli_hex_write(tp_bytes bytes)
{
    const uint8_t *in = bytes.data;
    tp_status rc = TP_OK;
    for (size_t at = 0; at < bytes.size && rc == TP_OK;) {
        char text[4096];
        char *out = text;
        for (size_t end = tp_min(bytes.size, at + sizeof text / 2); at < end; at++)
            out = cli_hex_put(out, in[at]);
        rc = cli_write((tp_bytes){text, (size_t)(out - text)});
    }
    return rc;
}
