#include "support/check.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support/random.h"

/* A process id, so that it is wrong in a child as well as in another thread. */
static _Thread_local pid_t main_thread_of;

void test_claim_main_thread(void)
{
    main_thread_of = getpid();
}

void test_fail_at(test_place place, const char *format, ...)
{
    char message[4096];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    (void)fprintf(stderr, "%s:%d: %s\nTWOPHASE_TEST_SEED=%" PRIu64 "\n", place.file, place.line,
                  message, test_seed());
    if (main_thread_of == getpid())
        _fail(place.file, place.line);
    _exit(EXIT_FAILURE);
}

void test_check_equal(test_place place, const char *what, uint64_t actual, uint64_t expected)
{
    if (actual != expected)
        test_fail_at(place, "%s is %" PRIu64 ", not %" PRIu64, what, actual, expected);
}

void test_check_range(test_place place, const char *what, uint64_t actual, uint64_t least,
                      uint64_t most)
{
    if (actual < least)
        test_fail_at(place, "%s is %" PRIu64 ", less than %" PRIu64, what, actual, least);
    if (actual > most)
        test_fail_at(place, "%s is %" PRIu64 ", more than %" PRIu64, what, actual, most);
}

void test_check_words(test_place place, const char *text, const char *const *words)
{
    for (; *words != NULL; words++) {
        if (strstr(text, *words) == NULL)
            test_fail_at(place, "no mention of '%s' in: %s", *words, text);
    }
}

void test_check_bytes(test_place place, const char *what, tp_bytes actual, tp_bytes expected)
{
    if (actual.size != expected.size)
        test_fail_at(place, "%s has %zu bytes, not %zu", what, actual.size, expected.size);
    if (actual.size == 0 || memcmp(actual.data, expected.data, actual.size) == 0)
        return;
    const uint8_t *got = actual.data;
    const uint8_t *wanted = expected.data;
    size_t at = 0;
    while (got[at] == wanted[at])
        at++;
    test_fail_at(place, "byte %zu of %zu in %s is 0x%02x, not 0x%02x", at, actual.size, what,
                 got[at], wanted[at]);
}
