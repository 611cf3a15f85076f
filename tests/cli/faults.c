/* faults.c: commands that meet a wrong directory, another process, or nowhere to write. */
#include "cli/shell.h"

#define READERS "get db t k", "del db t k", "dump db t", "check db", "stat db"

/* 2 MB of rows, far more than a pipe holds. */
#define MAKE_DUMP "{ printf '" PRINT_HEADER "'; seq -f ' %%0100g' 20000; echo DATA=END; } >in;"

static void all_fail_with(const test_fixture *f, const char *words)
{
    static const char *const calls[] = {READERS, "put db t k v", "load db t in"};
    shell_write(f, "in", PRINT_HEADER "DATA=END\n");
    for (size_t i = 0; i < COUNT_OF(calls); i++)
        assert_mentions(fails(f, "twophase %s", calls[i])->err, words);
}

static void only_put_and_load_create_a_database(void **state)
{
    static const char *const calls[] = {READERS};
    test_fixture *f = *state;
    for (size_t i = 0; i < COUNT_OF(calls); i++)
        assert_mentions(fails(f, "twophase %s", calls[i])->err, "no database");
    fails(f, "twophase put db t k v --create off");
    fails(f, "echo nonsense | twophase load db t");
    assert_false(test_path_exists(f->dir.text));
}

static void a_directory_that_is_no_database_is_left_alone(void **state)
{
    succeeds(*state, "mkdir db; echo mine >db/notes");
    all_fail_with(*state, "database");
    assert_prints(*state, "ls -A db; cat db/notes", "notes\nmine\n");
}

static void a_second_process_is_turned_away(void **state)
{
    test_fixture *f = test_open(*state, NULL);
    all_fail_with(f, "process");
    test_store(f, "still", "working");
}

static void lost_output_is_a_failure(void **state)
{
    static const char *const calls[] = {"get db t k", "dump db t", "check db",
                                        "stat db",    "--help",    "--version"};
    succeeds(*state, "twophase put db t k v");
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        assert_mentions(fails(*state, "twophase %s >/dev/full", calls[i])->err, "No space left");
        assert_mentions(fails(*state, "twophase %s >&-", calls[i])->err, "standard output");
    }
}

static void closed_streams_never_become_database_files(void **state)
{
    succeeds(*state, "twophase put db t k v <&- >&- 2>&-");
    fails(*state, "twophase get db t missing <&- >&- 2>&-");
    assert_prints(*state, "twophase check db >out; twophase get db t k", "v\n");
}

static void a_dump_fails_on_a_closed_pipe_or_a_size_limit(void **state)
{
    succeeds(*state, MAKE_DUMP "twophase load db t in");
    assert_fails(*state, "{ twophase dump db t || echo $? >status; } | true; exit $(cat status)",
                 "Broken pipe");
    assert_fails(*state, "ulimit -f 100; twophase dump db t >out", "File too large");
}

static void a_load_that_runs_out_of_room_loses_nothing(void **state)
{
    succeeds(*state, MAKE_DUMP "twophase put db t k v");
    assert_fails(*state, "ulimit -f 1000; twophase load db t in --cache 256K", "File too large");
    assert_prints(*state, "twophase check db >out; twophase dump db t -p",
                  PRINT_HEADER " k\n v\nDATA=END\n");
}

/* The pipe holds little, so the load has taken most rows by the time that sed has written them. */
static void a_killed_load_leaves_nothing(void **state)
{
    succeeds(*state,
             MAKE_DUMP "twophase put db other k v; mkfifo pipe;"
                       "twophase load db t pipe --cache 256K --checkpoint 256K &"
                       "exec 3>pipe; sed '$d' in >&3; kill -9 $!; wait $! || test $? = 137");
    assert_fails(*state, "twophase dump db t", "\"t\"");
    assert_prints(*state, "twophase check db >out; twophase get db other k", "v\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(only_put_and_load_create_a_database),
        TEST(a_directory_that_is_no_database_is_left_alone),
        TEST(a_second_process_is_turned_away),
        TEST(lost_output_is_a_failure),
        TEST(closed_streams_never_become_database_files),
        TEST(a_dump_fails_on_a_closed_pipe_or_a_size_limit),
        TEST(a_load_that_runs_out_of_room_loses_nothing),
        TEST(a_killed_load_leaves_nothing),
    };
    return test_run(tests);
}
