#include "base/options.h"

#include <inttypes.h>

#include "base/bytes.h"
#include "base/error.h"
#include "base/text.h"

#define MIN_CACHE_BYTES (128 * TP_KIB)
#define MAX_AMOUNT ((uint64_t)1 << 44) /* 16 TiB, or 203 days in microseconds */

typedef struct {
    const char *suffix;
    uint64_t factor;
} unit;

/* Largest first, and each factor's usual spelling before its others. */
static const unit size_units[] = {
    {"T", 1ULL << 40}, {"t", 1ULL << 40}, {"TB", 1ULL << 40}, {"TiB", 1ULL << 40}, {"G", 1U << 30},
    {"g", 1U << 30},   {"GB", 1U << 30},  {"GiB", 1U << 30},  {"M", 1U << 20},     {"MB", 1U << 20},
    {"MiB", 1U << 20}, {"K", 1U << 10},   {"k", 1U << 10},    {"KB", 1U << 10},    {"kB", 1U << 10},
    {"KiB", 1U << 10}, {"", 1},           {"B", 1},           {NULL, 0},
};
static const unit time_units[] = {
    {"h", 3600000000U}, {"min", 60000000}, {"s", 1000000}, {"ms", 1000}, {"us", 1}, {NULL, 0},
};

static bool is(tp_bytes value, const char *word)
{
    return tp_bytes_equal(value, tp_bytes_of_text(word));
}

static tp_bytes trim(const char *from, const char *to)
{
    while (from < to && strchr(" \t\r\n", *from) != NULL)
        from++;
    while (from < to && strchr(" \t\r\n", to[-1]) != NULL)
        to--;
    return (tp_bytes){from, (size_t)(to - from)};
}

/* Reads a number, with an optional fraction, and one of the units. Rounds up. */
static bool parse_amount(tp_bytes value, const unit *units, uint64_t *amount)
{
    const char *at = value.data;
    const char *end = at + value.size;
    uint64_t digits = 0;
    uint64_t divisor = 1;
    bool after_point = false;
    if (at == end || *at < '0' || *at > '9')
        return false;
    for (; at < end && ((*at >= '0' && *at <= '9') || (*at == '.' && !after_point)); at++) {
        if (digits > MAX_AMOUNT || divisor > MAX_AMOUNT)
            return false;
        if (*at == '.') {
            after_point = true;
            continue;
        }
        digits = digits * 10 + (uint64_t)(*at - '0');
        divisor *= after_point ? 10 : 1;
    }
    while (units->suffix != NULL && !is(trim(at, end), units->suffix))
        units++;
    uint64_t scaled;
    if (units->suffix == NULL || __builtin_mul_overflow(digits, units->factor, &scaled))
        return false;
    *amount = scaled / divisor + (scaled % divisor != 0);
    return *amount <= MAX_AMOUNT;
}

static void format_amount(char *text, uint64_t amount, const unit *units)
{
    while (amount % units->factor != 0)
        units++;
    tp_text_append(text, TP_OPTIONS_TEXT_SIZE, "%" PRIu64 "%s", amount / units->factor,
                   amount != 0 ? units->suffix : "");
}

static bool parse_switch(tp_bytes value, bool *on)
{
    *on = is(value, "on");
    return *on || is(value, "off");
}

static bool parse_cache(tp_bytes value, tp_options *options)
{
    return parse_amount(value, size_units, &options->cache_bytes) &&
           options->cache_bytes >= MIN_CACHE_BYTES;
}

static void format_cache(const tp_options *options, char *text)
{
    format_amount(text, options->cache_bytes, size_units);
}

static bool parse_sync(tp_bytes value, tp_options *options)
{
    return parse_switch(value, &options->sync);
}

static void format_sync(const tp_options *options, char *text)
{
    tp_text_append(text, TP_OPTIONS_TEXT_SIZE, "%s", options->sync ? "on" : "off");
}

static bool parse_checkpoint(tp_bytes value, tp_options *options)
{
    options->checkpoint_bytes = 0;
    options->checkpoint_period_us = 0;
    if (parse_amount(value, size_units, &options->checkpoint_bytes))
        return options->checkpoint_bytes > 0;
    return parse_amount(value, time_units, &options->checkpoint_period_us) &&
           options->checkpoint_period_us > 0;
}

static void format_checkpoint(const tp_options *options, char *text)
{
    if (options->checkpoint_bytes > 0)
        format_amount(text, options->checkpoint_bytes, size_units);
    else
        format_amount(text, options->checkpoint_period_us, time_units);
}

static bool parse_lock_timeout(tp_bytes value, tp_options *options)
{
    options->lock_timeout_us = 0;
    return is(value, "0") || parse_amount(value, time_units, &options->lock_timeout_us);
}

static void format_lock_timeout(const tp_options *options, char *text)
{
    format_amount(text, options->lock_timeout_us, time_units);
}

static bool parse_create(tp_bytes value, tp_options *options)
{
    return parse_switch(value, &options->create);
}

static void format_create(const tp_options *options, char *text)
{
    tp_text_append(text, TP_OPTIONS_TEXT_SIZE, "%s", options->create ? "on" : "off");
}

static bool parse_protocol(tp_bytes value, tp_options *options)
{
    options->protocol = "2pl";
    return is(value, "2pl") || is(value, "rigorous-2pl");
}

static void format_protocol(const tp_options *options, char *text)
{
    tp_text_append(text, TP_OPTIONS_TEXT_SIZE, "%s", options->protocol);
}

/* An option without functions has one value, its initial one. */
typedef struct {
    tp_option_help help;
    bool (*parse)(tp_bytes value, tp_options *options);
    void (*format)(const tp_options *options, char *text);
} option;

static const option known[] = {
    {{"cache", "256M", "a size from 128K to 16T, such as 64M or 1G", "the buffer pool's bound"},
     parse_cache,
     format_cache},
    {{"sync", "on", "on, off", "off: a power cut may lose the last commits"},
     parse_sync,
     format_sync},
    {{"checkpoint", "256M", "a size such as 256M, or a period in us, ms, s, min or h such as 60s",
      "log or time between checkpoints"},
     parse_checkpoint,
     format_checkpoint},
    {{"lock-timeout", "0", "0, or a duration in us, ms, s, min or h such as 500ms",
      "the longest wait for a lock; 0 is no limit"},
     parse_lock_timeout,
     format_lock_timeout},
    {{"create", "on", "on, off", "whether a missing database is created"},
     parse_create,
     format_create},
    {{"protocol", "2pl", "2pl, rigorous-2pl", "the concurrency protocol"},
     parse_protocol,
     format_protocol},
    {{"deadlock", "detect", "detect", "how deadlocks are ended"}, NULL, NULL},
    {{"victim", "youngest", "youngest", "who loses a deadlock"}, NULL, NULL},
    {{"grant", "fifo", "fifo", "the order of a lock's queue"}, NULL, NULL},
    {{"phantoms", "range", "range", "what a scan locks"}, NULL, NULL},
    {{"lock-modes", "shared-exclusive", "shared-exclusive", "the modes of key locks"}, NULL, NULL},
    {{"writes", "mixed", "mixed", "when data may reach the disk"}, NULL, NULL},
};

const tp_option_help *tp_option_at(size_t index)
{
    return index < TP_COUNT_OF(known) ? &known[index].help : NULL;
}

static tp_status apply(const option *which, tp_bytes value, tp_options *options)
{
    if (which->parse != NULL ? which->parse(value, options) : is(value, which->help.initial))
        return TP_OK;
    return TP_FAIL(TP_INVALID, "option %s cannot be %s; valid values: %s", which->help.name,
                   tp_quote(value).text, which->help.valid);
}

static tp_status apply_item(const char *from, const char *to, tp_options *options)
{
    if (trim(from, to).size == 0)
        return TP_OK;
    const char *equals = memchr(from, '=', (size_t)(to - from));
    tp_bytes name = trim(from, equals != NULL ? equals : to);
    char names[TP_OPTIONS_TEXT_SIZE] = "";
    for (size_t i = 0; i < TP_COUNT_OF(known); i++) {
        if (is(name, known[i].help.name))
            return apply(&known[i], trim(equals != NULL ? equals + 1 : to, to), options);
        tp_text_append(names, sizeof names, "%s%s", i > 0 ? ", " : "", known[i].help.name);
    }
    return TP_FAIL(TP_INVALID, "unknown option %s; valid options: %s", tp_quote(name).text, names);
}

tp_status tp_options_parse(const char *text, tp_options *options)
{
    tp_status rc = TP_OK;
    for (size_t i = 0; i < TP_COUNT_OF(known) && rc == TP_OK; i++)
        rc = apply(&known[i], tp_bytes_of_text(known[i].help.initial), options);
    while (rc == TP_OK && text != NULL && *text != '\0') {
        const char *end = text + strcspn(text, ",");
        rc = apply_item(text, end, options);
        text = *end == ',' ? end + 1 : end;
    }
    return rc;
}

void tp_options_format(const tp_options *options, char text[TP_OPTIONS_TEXT_SIZE])
{
    text[0] = '\0';
    for (size_t i = 0; i < TP_COUNT_OF(known); i++) {
        tp_text_append(text, TP_OPTIONS_TEXT_SIZE, "%s%s=", i > 0 ? "," : "", known[i].help.name);
        if (known[i].format != NULL)
            known[i].format(options, text);
        else
            tp_text_append(text, TP_OPTIONS_TEXT_SIZE, "%s", known[i].help.initial);
    }
}
