/* opening.c: which directories and options tp_open takes, who owns a database, and tp_close. */
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/child.h"
#include "support/fixture.h"
#include "support/threads.h"

static tp_status try_open(const char *dir, const char *options)
{
    tp_db *db = (tp_db *)&db;
    tp_status rc = tp_open(dir, options, &db);
    assert_null(db);
    return rc;
}

static void a_missing_or_empty_directory_becomes_a_database(void **state)
{
    test_fixture *f = *state;
    for (int round = 0; round < 2; round++) {
        assert_stored(test_open(f, NULL), "a", NULL);
        test_store(f, "a", "1");
        assert_stored(test_open(f, "create=off"), "a", "1");
        test_close(f);
        test_remove_tree(f->dir.text);
        assert_that(mkdir(f->dir.text, 0700) == 0);
    }
}

static void nothing_is_created_unless_it_may_be(void **state)
{
    const test_fixture *f = *state;
    assert_error(TP_NOT_FOUND, try_open(f->dir.text, "create=off"), f->dir.text);
    assert_error(TP_NOT_FOUND, try_open(f->scratch.text, "create=off"), f->scratch.text);
    assert_that(try_open(test_path_join(f->dir.text, "deeper").text, NULL) != TP_OK);
    assert_mentions(tp_last_error(), "deeper", "No such file or directory");
    assert_that(try_open("", NULL) != TP_OK);
    assert_equal(test_count_entries(f->scratch.text), 0);
}

static void check_file_holds(const char *path, tp_bytes expected)
{
    size_t size = 0;
    uint8_t *contents = test_read_file(path, &size);
    assert_bytes(((tp_bytes){contents, size}), expected);
    free(contents);
}

static void a_directory_of_other_files_is_left_untouched(void **state)
{
    /* Even a file with a name that a database would use is not ours to overwrite. */
    static const char *const names[] = {"notes.txt", ".hidden", "data", "log"};
    static uint8_t contents[100 * KIB];
    const test_fixture *f = *state;
    test_fill_pattern(contents, sizeof contents, 1);
    for (size_t i = 0; i < 2 * COUNT_OF(names); i++) {
        const test_path path = test_path_join(f->scratch.text, names[i / 2]);
        const tp_bytes theirs = {contents, i % 2 == 0 ? 10 : sizeof contents};
        test_write_file(path.text, theirs);
        assert_error(TP_INVALID, try_open(f->scratch.text, NULL), f->scratch.text, "not a");
        assert_equal(test_count_entries(f->scratch.text), 1);
        check_file_holds(path.text, theirs);
        test_remove_tree(path.text);
    }
}

static void a_file_is_not_a_directory(void **state)
{
    const test_fixture *f = *state;
    test_write_file(f->dir.text, test_text("precious"));
    assert_error(TP_INVALID, try_open(f->dir.text, NULL), f->dir.text, "directory");
    check_file_holds(f->dir.text, test_text("precious"));
}

static void a_wrong_option_is_named_beside_the_valid_ones(void **state)
{
    static const struct {
        const char *options;
        const char *culprit;
        const char *advice;
    } cases[] = {
        {"cash=1G", "cash", "cache"},
        {"sync=off,colour=blue", "colour", "lock-timeout"},
        {"sync=maybe", "maybe", "off"},
        {"sync", "sync", "off"},
        {"cache=127K", "127K", "128K"},
        {"cache=-1G", "-1G", "128K"},
        {"cache=1Gigabyte", "1Gigabyte", "128K"},
        {"cache=99999999999999999999999", "99999", "128K"},
        {"checkpoint=0", "checkpoint", "60s"},
        {"lock-timeout=5", "lock-timeout", "ms"},
        {"protocol=none", "none", "2pl"},
        {"deadlock=ignore", "ignore", "detect"},
    };
    const test_fixture *f = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_error(TP_INVALID, try_open(f->dir.text, cases[i].options), cases[i].culprit,
                     cases[i].advice);
    assert_that(!test_path_exists(f->dir.text));
}

static void options_are_reported_and_not_stored(void **state)
{
    test_fixture *f = test_open(*state, "cache=2048K,sync=off,checkpoint=90s,lock-timeout=250ms,"
                                        "protocol=rigorous-2pl,grant=fifo,writes=mixed");
    char options[1024];
    (void)snprintf(options, sizeof options, "%s", tp_db_options(f->db));
    assert_mentions(options, "cache=2M", "sync=off", "checkpoint=90s", "lock-timeout=250ms");
    assert_string_equal(tp_db_options(test_open(f, options)->db), options);
    assert_mentions(tp_db_options(test_open(f, "")->db), "cache=256M", "sync=on", "checkpoint=256M",
                    "lock-timeout=0", "create=on", "protocol=2pl", "deadlock=detect",
                    "victim=youngest", "grant=fifo", "phantoms=range",
                    "lock-modes=shared-exclusive", "writes=mixed");
}

static void a_second_open_is_refused_under_any_name(void **state)
{
    test_fixture *f = test_open(*state, NULL);
    const test_path alias = test_path_join(f->scratch.text, "alias");
    assert_that(symlink("db", alias.text) == 0);
    assert_error(TP_BUSY, try_open(f->dir.text, NULL), f->dir.text, "in use");
    /* With some kinds of file lock, the first refusal would have released it. */
    assert_status(TP_BUSY, try_open(alias.text, NULL));
    test_store(f, "a", "1");
    assert_stored(test_open(f, NULL), "a", "1");
}

typedef struct {
    test_fixture *fixture;
    atomic_bool is_open;
} owner;

static void own_until_killed(void *context)
{
    owner *o = context;
    test_store(test_open(o->fixture, NULL), "a", "1");
    atomic_store(&o->is_open, true);
    pause();
}

static void a_second_process_is_refused_until_the_first_dies(void **state)
{
    test_fixture *f = *state;
    owner *o = test_share(sizeof *o);
    o->fixture = f;
    pid_t child = test_child_start(own_until_killed, o);
    await_that(atomic_load(&o->is_open) || !test_child_is_running(child));
    tp_status rc = try_open(f->dir.text, NULL);
    test_child_kill(child);
    test_unshare(o, sizeof *o);
    assert_error(TP_BUSY, rc, f->dir.text, "process");
    assert_stored(test_open(f, NULL), "a", "1");
}

static void closing_with_a_transaction_open_is_refused(void **state)
{
    test_fixture *f = test_open(*state, NULL);
    tp_txn *writer = test_begin(f->db, 0);
    tp_txn *reader = test_begin(f->db, TP_READ_ONLY);
    assert_ok(test_put(writer, f->table, "a", "1"));
    assert_error(TP_BUSY, tp_close(f->db), "transaction");
    assert_ok(tp_commit(writer));
    assert_status(TP_BUSY, tp_close(f->db));
    assert_value(reader, f->table, "a", NULL);
    assert_ok(tp_commit(reader));
    test_store(f, "b", "2");
    assert_ok(tp_checkpoint(f->db));
    assert_stored(test_open(f, NULL), "a", "1");
}

static void closing_leaves_no_descriptor_open(void **state)
{
    test_fixture *f = *state;
    const size_t before = test_count_entries("/proc/self/fd");
    test_store(test_open(f, NULL), "a", "1");
    assert_status(TP_BUSY, try_open(f->dir.text, NULL));
    assert_status(TP_INVALID, try_open(f->scratch.text, NULL));
    test_close(f);
    assert_equal(test_count_entries("/proc/self/fd"), before);
}

static void a_closed_database_can_be_moved(void **state)
{
    test_fixture *f = test_open(*state, NULL);
    test_store(f, "a", "1");
    test_close(f);
    const test_path moved = test_path_join(f->scratch.text, "a new name");
    assert_that(rename(f->dir.text, moved.text) == 0);
    f->dir = moved;
    assert_stored(test_open(f, "create=off"), "a", "1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_missing_or_empty_directory_becomes_a_database),
        TEST(nothing_is_created_unless_it_may_be),
        TEST(a_directory_of_other_files_is_left_untouched),
        TEST(a_file_is_not_a_directory),
        TEST(a_wrong_option_is_named_beside_the_valid_ones),
        TEST(options_are_reported_and_not_stored),
        TEST(a_second_open_is_refused_under_any_name),
        TEST(a_second_process_is_refused_until_the_first_dies),
        TEST(closing_with_a_transaction_open_is_refused),
        TEST(closing_leaves_no_descriptor_open),
        TEST(a_closed_database_can_be_moved),
    };
    return test_run(tests);
}
