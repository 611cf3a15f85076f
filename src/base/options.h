/* options.h: the option string of tp_open, which the commands also take as flags. */
#ifndef TP_BASE_OPTIONS_H
#define TP_BASE_OPTIONS_H

#include "base/base.h"

#define TP_OPTIONS_TEXT_SIZE 512

typedef struct {
    uint64_t cache_bytes;
    uint64_t checkpoint_bytes;     /* exactly one of this */
    uint64_t checkpoint_period_us; /* and this is not 0 */
    uint64_t lock_timeout_us;      /* 0 is none */
    bool sync;
    bool create;
    const char *protocol; /* static */
} tp_options;

/* `text` may be NULL. Options that it does not name get their defaults. */
tp_status tp_options_parse(const char *text, tp_options *options);

/* Writes every option, so that parsing the text gives the same options. */
void tp_options_format(const tp_options *options, char text[TP_OPTIONS_TEXT_SIZE]);

typedef struct {
    const char *name;
    const char *initial;
    const char *valid; /* for people */
    const char *meaning;
} tp_option_help;

/* The options in order, then NULL. */
const tp_option_help *tp_option_at(size_t index);

#endif
