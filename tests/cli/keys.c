/* keys.c: get, put and del. */
#include "cli/shell.h"

static void a_key_is_put_replaced_and_deleted(void **state)
{
    test_fixture *f = *state;
    assert_prints(f, "twophase put db t alice 100 2>&1", "");
    assert_prints(f, "twophase get db t alice", "100\n");
    assert_prints(f, "twophase put db t alice 7; twophase get db t alice", "7\n");
    assert_fails(f, "twophase put db t alice 8 --no-overwrite", "\"alice\" already exists");
    assert_prints(f, "twophase get db t alice", "7\n");
    assert_prints(f, "twophase del db t alice 2>&1", "");
    assert_fails(f, "twophase get db t alice", "\"alice\" not found", "\"t\"");
    assert_fails(f, "twophase del db t alice", "\"alice\" not found");
}

static void the_library_and_the_program_share_a_database(void **state)
{
    test_fixture *f = test_open(*state, NULL);
    test_store(f, "from", "the library");
    test_close(f);
    assert_prints(f, "twophase get db items from", "the library\n");
    succeeds(f, "twophase put db items from 'the program'");
    assert_stored(test_open(f, NULL), "from", "the program");
}

static void keys_and_values_are_any_bytes(void **state)
{
    test_fixture *f = *state;
    assert_prints(f, "twophase put db t '' ''; twophase get db t ''", "\n");
    assert_prints(f, "twophase put db t --hex 00FF 000a; twophase get db t --hex 00ff", "000a\n");
    succeeds(f, "printf '\\0\\n' >v; twophase get db t --hex 00ff --raw >got; cmp v got");
    succeeds(f, "twophase del db t --hex 00ff");
    assert_fails(f, "twophase get db t --hex 00ff", "\"\\x00\\xff\" not found");
}

static void a_value_from_a_file_is_not_decoded(void **state)
{
    succeeds(*state, "{ printf '\\377\\376a\\0\\r\\n'; seq 100000; } >v;"
                     "twophase put db t a --file v; twophase get db t a --raw >got; cmp v got;"
                     "cat v | twophase put db t b -f -; twophase get db t b --raw >got; cmp v got");
    assert_fails(*state, "twophase put db t c -f missing", "\"missing\"", "No such file");
    assert_fails(*state, "twophase put db t c -f .", "Is a directory");
}

static void a_refused_put_creates_no_table(void **state)
{
    assert_fails(*state, "twophase put db t $(printf %03000d 0) v", "2560");
    assert_fails(*state, "twophase dump db t", "\"t\"");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_key_is_put_replaced_and_deleted), TEST(the_library_and_the_program_share_a_database),
        TEST(keys_and_values_are_any_bytes),     TEST(a_value_from_a_file_is_not_decoded),
        TEST(a_refused_put_creates_no_table),
    };
    return test_run(tests);
}
