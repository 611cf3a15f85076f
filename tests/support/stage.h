/* stage.h: schedules of numbered transactions, written one step to a line.
 *
 *     test_stage(*state, "a=1 b=2");
 *     assert_step(1, "put a 5", "ok");
 *     assert_step(2, "get a", "waits");
 *     assert_step(1, "commit", "ok");
 *     assert_resumed(2, "5");
 *
 * Every step is an actor. A transaction begins with its first step, so that is what sets its age.
 *
 *   begin, commit, rollback            savepoint NAME, rollback-to NAME, release NAME
 *   get KEY, put KEY VALUE, delete KEY scan FROM TO (to its end); open FROM TO, next, close
 *   lock-key MODE KEY                  lock-table MODE, lock-database MODE
 *   create NAME, find NAME, use NAME   (these change the table that later steps work on)
 *   drop, list, count
 *
 * Flags follow, spelt like for-update. A bound of - is NULL, and ~ in a key is a zero byte. The
 * reply is "ok", a value, rows like "a=1 b=2", a status spelt like "not-found", or "waits". */
#ifndef TP_TESTS_SUPPORT_STAGE_H
#define TP_TESTS_SUPPORT_STAGE_H

#include "support/actor.h"
#include "support/fixture.h"

#define TEST_STAGE_SIZE 8 /* transactions are numbered from 1 up to this */

/* Opens the fixture's database, if it is not open, and commits the rows. Transactions that are
 * left when the test ends are rolled back. */
test_fixture *test_stage(test_fixture *f, const char *rows);

/* The flags of transactions that do not start with "begin"; 0 at first. */
void test_stage_default(unsigned flags);

/* The reply lasts until the transaction's next step. */
const char *test_step(int number, const char *command);

/* The reply to the last step as things stand now. */
const char *test_resume(int number);

/* That of the last step that has returned. */
const test_outcome *test_step_outcome(int number);

/* Begins the transaction if need be. For work that no command covers. */
tp_txn *test_stage_txn(int number);

#define assert_step(number, command, reply)                                                        \
    test_check_reply(TEST_HERE, number, test_step(number, command), reply)
#define assert_resumed(number, reply)                                                              \
    test_check_reply(TEST_HERE, number, test_resume(number), reply)
#define assert_waiting(number) assert_resumed(number, "waits")
#define assert_told(number, ...) assert_mentions(test_step_outcome(number)->message, __VA_ARGS__)
void test_check_reply(test_place place, int number, const char *actual, const char *expected);

typedef struct {
    char text[24];
} test_txn_name;

/* As messages have it: "T42". The transaction must have begun and not ended. */
test_txn_name test_stage_name(int number);

/* For each of the keys, a new transaction can get: no lock, only a shared one, or any. */
#define assert_exclusive(keys) test_check_locks(TEST_HERE, keys, TP_BUSY, TP_BUSY)
#define assert_shared(keys) test_check_locks(TEST_HERE, keys, TP_OK, TP_BUSY)
#define assert_unlocked(keys) test_check_locks(TEST_HERE, keys, TP_OK, TP_OK)
void test_check_locks(test_place place, const char *keys, tp_status read, tp_status write);

#endif
