/* check.h: assertions that say what the library said.
 *
 * Unlike cmocka's own, these may be used anywhere. In the main thread a failure ends the test. In
 * another thread or a child it ends the process, since the others may be queued behind its locks
 * and could never be joined. */
#ifndef TP_TESTS_SUPPORT_CHECK_H
#define TP_TESTS_SUPPORT_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "twophase.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)

typedef struct {
    const char *file;
    int line;
} test_place;

#define TEST_HERE ((test_place){__FILE__, __LINE__})
#define TEST_WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Prints the message and the seed, and fails. */
#define fail_with(...) test_fail_at(TEST_HERE, __VA_ARGS__)

#define assert_that(condition) ((condition) ? (void)0 : fail_with("not true: %s", #condition))
#define assert_equal(actual, expected) test_check_equal(TEST_HERE, #actual, actual, expected)
#define assert_between(actual, least, most)                                                        \
    test_check_range(TEST_HERE, #actual, actual, least, most)
#define assert_at_least(actual, least) assert_between(actual, least, UINT64_MAX)
#define assert_at_most(actual, most) assert_between(actual, 0, most)

#define assert_status(expected, call) test_check_status(TEST_HERE, #call, call, expected)
#define assert_ok(call) test_check_status(TEST_HERE, #call, call, TP_OK)

/* The text holds each of the strings. */
#define assert_mentions(text, ...) test_check_words(TEST_HERE, text, TEST_WORDS(__VA_ARGS__))

/* The call fails with this status, and tp_last_error() then holds each of the strings. */
#define assert_error(expected, call, ...)                                                          \
    (test_check_status(TEST_HERE, #call, call, expected),                                          \
     assert_mentions(tp_last_error(), __VA_ARGS__))

#define assert_bytes(actual, expected) test_check_bytes(TEST_HERE, #actual, actual, expected)

/* Makes the calling thread the one whose failures go to cmocka. */
void test_claim_main_thread(void);

_Noreturn void test_fail_at(test_place place, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void test_check_equal(test_place place, const char *what, uint64_t actual, uint64_t expected);
void test_check_range(test_place place, const char *what, uint64_t actual, uint64_t least,
                      uint64_t most);
void test_check_words(test_place place, const char *text, const char *const *words);
void test_check_bytes(test_place place, const char *what, tp_bytes actual, tp_bytes expected);

/* Inline, so that static analysis knows that a wrong status goes no further. */
static inline void test_check_status(test_place place, const char *call, tp_status actual,
                                     tp_status expected)
{
    if (actual != expected)
        test_fail_at(place, "%s gave \"%s\", not \"%s\"; last error: %s", call, tp_strerror(actual),
                     tp_strerror(expected), tp_last_error());
}

#endif
