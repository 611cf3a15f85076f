/* peers.c: round trips through the real dump and load tools of Berkeley DB and LMDB. */
#include <stdio.h>

#include "cli/shell.h"

#define ROWS 400
#define LMDB_KEY_SIZE 511

/* The file "out" has the rows of the file "in". */
#define SAME_ROWS "sed '1,/^HEADER=END/d' in >a; sed '1,/^HEADER=END/d' out >b; cmp a b"

/* Favours the bytes that mean something in a dump, and ends the line. */
static void write_random_bytes(FILE *file, test_random *random, size_t size, bool backslashes)
{
    static const char awkward[] = "\\\\ \n\r\t=0a5c";
    for (size_t i = 0; i < size; i++) {
        size_t byte = test_one_in(random, 2)
                          ? (size_t)awkward[test_random_below(random, sizeof awkward)]
                          : test_random_below(random, 256);
        fprintf(file, "%02zx", byte == '\\' && !backslashes ? '/' : byte);
    }
    fputc('\n', file);
}

/* Writes the dump "in", in key order, with no help from the code under test. */
static void write_random_dump(test_fixture *f, size_t longest_key, bool backslashes)
{
    FILE *file = fopen(test_path_join(f->scratch.text, "in").text, "w");
    assert_that(file != NULL);
    fputs(HEX_HEADER, file);
    for (size_t row = 0; row < ROWS; row++) {
        size_t key_size = row % 50 == 0 ? longest_key : test_random_between(&f->random, 2, 30);
        size_t value_size = test_random_below(&f->random, row % 40 == 0 ? 20000 : 60);
        fprintf(file, " %02zx%02zx", row / 64, row % 64);
        write_random_bytes(file, &f->random, key_size - 2, backslashes);
        fputc(' ', file);
        write_random_bytes(file, &f->random, row % 7 == 0 ? 0 : value_size, backslashes);
    }
    fputs("DATA=END\n", file);
    assert_that(fclose(file) == 0);
}

static void berkeley_dumps_load(void **state)
{
    static const char *const types[] = {"btree", "hash"};
    write_random_dump(*state, TP_MAX_KEY_SIZE, true);
    for (size_t i = 0; i < COUNT_OF(types); i++)
        succeeds(*state,
                 "t=%s; sed s/=btree/=$t/ in | db_load $t.db; for p in '' -p; do "
                 "db_dump $p $t.db >theirs; grep -x type=$t theirs; twophase load db $t$p theirs;"
                 "twophase dump db $t$p >out; cmp in out; done",
                 types[i]);
}

static void lmdb_dumps_load(void **state)
{
    write_random_dump(*state, LMDB_KEY_SIZE, true);
    succeeds(*state, "mdb_load -n -f in one; mdb_dump -n one | twophase load db t;"
                     "twophase dump db t >out; cmp in out");
    write_random_dump(*state, LMDB_KEY_SIZE, false);
    succeeds(*state, "mdb_load -n -f in two; mdb_dump -n -p two | twophase load db p;"
                     "twophase dump db p >out; cmp in out");
}

/* Holds for every version of mdb_dump, whichever way it writes them. */
static void lmdb_backslashes_are_never_misread(void **state)
{
    write_random_dump(*state, LMDB_KEY_SIZE, true);
    succeeds(*state, "mdb_load -n -f in env; mdb_dump -n -p env >theirs");
    assert_fails(*state, "twophase load db t theirs", "without -p");

    shell_write(*state, "in", PRINT_HEADER " k\n C:\\5cUsers\\5c\\5cme\\5c\nDATA=END\n");
    assert_prints(*state,
                  "mdb_load -n -f in paths; mdb_dump -n -p paths >theirs; flag=;"
                  "if grep -qF 'C:\\\\U' theirs; then flag=--backslash=doubled; fi;"
                  "twophase load db t theirs $flag; twophase get db t k",
                  "C:\\Users\\\\me\\\n");
}

static void our_dumps_load_everywhere(void **state)
{
    static const char *const formats[] = {"", "-p"};
    write_random_dump(*state, LMDB_KEY_SIZE, true);
    succeeds(*state, "twophase load db t in");
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        succeeds(*state, "twophase dump db t %s >ours", formats[i]);
        succeeds(*state, "db_load -f ours %zu.db; db_dump %zu.db >out;" SAME_ROWS, i, i);
        succeeds(*state, "mdb_load -n -f ours env%zu; mdb_dump -n env%zu >out;" SAME_ROWS, i, i);
        succeeds(*state, "twophase load db t%zu ours; twophase dump db t%zu >out; cmp in out", i,
                 i);
    }
}

static void a_huge_value_goes_round(void **state)
{
    test_fixture *f = test_open(*state, "sync=off");
    size_t size = (test_scaled(64) < 64 ? 8 : 64) * MIB; /* less in a shortened run */
    test_store_rows(f, (test_rows){0, 1, size, 1});
    test_close(f);
    succeeds(f, "twophase dump db items --lmdb | mdb_load -n env; rm -r db;"
                "mdb_dump -n env | twophase load db other --sync off --cache 8M; rm env;"
                "twophase dump db other | db_load b.db; rm -r db;"
                "db_dump b.db | twophase load db items --sync off");
    assert_stored_rows(test_open(f, NULL), ((test_rows){0, 1, size, 1}));
}

static void the_lmdb_flag_refuses_keys_that_lmdb_would(void **state)
{
    assert_fails(*state, "twophase put db a '' v; twophase dump db a --lmdb >out", "1 to 511");
    assert_fails(*state, "twophase put db b $(printf %0512d 0) v; twophase dump db b --lmdb >out",
                 "1 to 511");
    assert_prints(*state,
                  "twophase dump db a | db_load a.db; db_dump a.db | twophase load db c;"
                  "twophase get db c ''",
                  "v\n");
}

static void one_of_several_databases_is_chosen_by_name(void **state)
{
    test_fixture *f = *state;
    shell_write(f, "1", PRINT_HEADER " k\n one\nDATA=END\n");
    shell_write(f, "2", PRINT_HEADER " k\n two\nDATA=END\n");
    succeeds(f,
             "mdb_load -n -s first -f 1 env; mdb_load -n -s 'x\\ \xC3\xA9' -f 2 env;"
             "db_load -c database=first -f 1 b.db; db_load -c 'database=x\\ \xC3\xA9' -f 2 b.db");
    static const char *const dumpers[] = {"mdb_dump -n -a env", "db_dump b.db"};
    for (size_t i = 0; i < COUNT_OF(dumpers); i++) {
        succeeds(f, "%s >all", dumpers[i]);
        assert_fails(f, "twophase load db t all", "several databases", "\"first\"", "--database");
        assert_fails(f, "twophase load db t all -s third", "no database \"third\"", "\"first\"");
        assert_prints(f, "twophase load db t all -s first; twophase get db t k", "one\n");
        assert_prints(f, "twophase load db t all -s 'x\\ \xC3\xA9'; twophase get db t k", "two\n");
    }
    assert_mentions(succeeds(f, "mdb_dump -n env | twophase load db main")->err, "mdb_dump -s");
    assert_prints(f, "mdb_dump -n -s first env | twophase load db t; twophase get db t k", "one\n");
}

static void duplicate_keys_are_refused(void **state)
{
    shell_write(*state, "in", PRINT_HEADER " k\n 1\n k\n 2\nDATA=END\n");
    succeeds(*state, "twophase put db t k old; db_load -c duplicates=1 -f in b.db");
    assert_fails(*state, "db_dump b.db | twophase load db t", "duplicate key \"k\"", "unique");
    assert_prints(*state, "twophase get db t k", "old\n");
}

static void record_numbers_become_keys(void **state)
{
    static const char *const types[] = {"recno", "queue -c re_len=3"};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        succeeds(*state, "rm -f r.db; printf 'one\\ntwo\\n' | db_load -T -t %s r.db", types[i]);
        assert_fails(*state, "db_dump r.db | twophase load db t", "db_dump -k");
        assert_prints(*state,
                      "rm -rf db; db_dump -k r.db | twophase load db t; twophase get db t 2",
                      "two\n");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(berkeley_dumps_load),
        TEST(lmdb_dumps_load),
        TEST(lmdb_backslashes_are_never_misread),
        TEST(our_dumps_load_everywhere),
        TEST(a_huge_value_goes_round),
        TEST(the_lmdb_flag_refuses_keys_that_lmdb_would),
        TEST(one_of_several_databases_is_chosen_by_name),
        TEST(duplicate_keys_are_refused),
        TEST(record_numbers_become_keys),
    };
    return test_run(tests);
}
