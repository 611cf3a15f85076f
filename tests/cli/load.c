/* load.c: dumps that are broken, or that were saved in other ways. */
#include <stdio.h>
#include <string.h>

#include "cli/shell.h"

#define SAMPLE HEX_HEADER " 61\n 0a5cff\n 62\n \n 63\n 7a7a\nDATA=END\n"
#define LMDB_HEADER "VERSION=3\nformat=print\nmaxreaders=126\nHEADER=END\n"

static void input_is_a_file_or_standard_input(void **state)
{
    static const char *const ways[] = {"in", "-f in", "<in", "- <in", "-f - <in"};
    shell_write(*state, "in", SAMPLE);
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        const shell_output *output =
            succeeds(*state, "rm -rf db; twophase load db t %s; twophase dump db t", ways[i]);
        assert_string_equal(output->out, SAMPLE);
        /* Nothing else: progress is only for a terminal. */
        assert_string_equal(output->err, "twophase: loaded 3 rows into \"t\"\n");
    }
}

static void a_load_adds_to_a_table_and_counts_replacements(void **state)
{
    shell_write(*state, "in", PRINT_HEADER " b\n new\n c\n new\nDATA=END\n");
    succeeds(*state, "twophase put db t a old; twophase put db t b old");
    assert_mentions(succeeds(*state, "twophase load db t in")->err, "2 rows", "replacing 1");
    assert_prints(*state, "twophase dump db t -p",
                  PRINT_HEADER " a\n old\n b\n new\n c\n new\nDATA=END\n");
}

static void a_dump_without_rows_makes_an_empty_table(void **state)
{
    shell_write(*state, "in", HEX_HEADER "DATA=END\n");
    assert_prints(*state, "twophase load db t in; twophase dump db t", HEX_HEADER "DATA=END\n");
}

static void other_ways_of_saving_give_the_same_rows(void **state)
{
    static const char *const filters[] = {
        "sed 's/$/\\r/'",
        "tr '\\n' '\\r'",
        "sed '1s/^/\\xef\\xbb\\xbf/'",
        "sed '1s/^/\\xef\\xbb\\xbf/; s/$/\\r/' | iconv -f UTF-8 -t UTF-16LE",
        "sed '1s/^/\\xef\\xbb\\xbf/' | iconv -f UTF-8 -t UTF-16BE",
        "iconv -t UTF-16LE",
        "iconv -t UTF-16BE",
        "iconv -t UTF-32",
        "head -c -1",
        "sed '1s/^/\\n/; $s/$/\\n\\n \\n/'",
        "sed '/^ /y/abcdef/ABCDEF/'",
        "sed 's/ *$//'",
        "sed 's/$/ \\t/'",
        "sed 's/$/\\r/' | iconv -t UTF-16 | dd bs=1 status=none",
    };
    shell_write(*state, "in", SAMPLE);
    for (size_t i = 0; i < COUNT_OF(filters); i++)
        succeeds(*state,
                 "cat in | %s | twophase load db t%zu; twophase dump db t%zu >out; cmp in out",
                 filters[i], i, i);
}

/* Lines of odd and even length put CR LF and surrogate pairs across every kind of boundary. */
static void long_utf16_text_survives_the_ends_of_buffers(void **state)
{
    succeeds(*state, "{ printf '" PRINT_HEADER "'; seq -f ' %%g\xF0\x9F\x98\x80\xE2\x82\xAC' 60000;"
                     "echo DATA=END; } >in; sed 's/$/\\r/' in | iconv -f UTF-8 -t UTF-16 >wide;"
                     "twophase load db a in --sync off; twophase load db b wide --sync off;"
                     "twophase dump db a >a; twophase dump db b >b; cmp a b");
    assert_prints(*state, "twophase get db b '7\xF0\x9F\x98\x80\xE2\x82\xAC'",
                  "8\xF0\x9F\x98\x80\xE2\x82\xAC\n");
}

static void broken_utf16_is_named(void **state)
{
    shell_write(*state, "in", HEX_HEADER);
    succeeds(*state, "iconv -t UTF-16LE in >wide");
    assert_fails(*state, "{ cat wide; printf x; } | twophase load db t", "line 5:", "UTF-16LE");
    assert_fails(*state, "{ cat wide; printf '\\0\\334x\\0'; } | twophase load db t",
                 "line 5:", "UTF-16LE", "not valid");
}

static void stripped_spaces_in_text_get_a_warning(void **state)
{
    shell_write(*state, "in", PRINT_HEADER " a\n\nDATA=END\n");
    assert_mentions(succeeds(*state, "twophase load db t in")->err, "warning: line 6");
}

static void a_dump_cut_anywhere_loads_nothing(void **state)
{
    static const char whole[] = SAMPLE;
    shell_write(*state, "in", whole);
    succeeds(*state, "twophase put db t a old");
    size_t line = 1;
    for (size_t size = 0; size < strlen(whole) - 1; size++) {
        line += size >= 2 && whole[size - 2] == '\n';
        char place[32];
        snprintf(place, sizeof place, "line %zu:", line);
        const shell_output *output = fails(*state, "head -c %zu in | twophase load db t", size);
        assert_mentions(output->err, place, size < strlen("VERSION=3") ? "VERSION=3" : "truncated");
    }
    assert_prints(*state, "twophase dump db t -p", PRINT_HEADER " a\n old\nDATA=END\n");
}

static void a_broken_dump_names_its_line_and_cause(void **state)
{
    static const struct {
        const char *text;
        const char *place;
        const char *cause;
    } cases[] = {
        {"name,balance\n", "line 1:", "expected VERSION=3"},
        {"\x1F\x8B\x08\n", "line 1:", "uncompressed"},
        {"VERSION=4\n", "line 1:", "VERSION=4"},
        {"VERSION=3\nformat=base64\n", "line 2:", "\"base64\""},
        {"VERSION=3\ntype=trie\n", "line 2:", "\"trie\""},
        {"VERSION=3\n 61\n 62\nDATA=END\n", "line 2:", "HEADER=END"},
        {HEX_HEADER " 61\n 62\n 63\n 6\nDATA=END\n", "line 8:", "only \"6\""},
        {HEX_HEADER " 61\n 62\n 6x\n 64\nDATA=END\n", "line 7:", "\"6x\""},
        {HEX_HEADER " 61\n 62\n63\n 64\nDATA=END\n", "line 7:", "begins with a space"},
        {HEX_HEADER " 61\n 62\n 63\nDATA=END\n", "line 8:", "no value"},
        {HEX_HEADER " 61\n 62\n\n 63\n 64\n\nDATA=END\n", "line 7:", "empty line"},
        {HEX_HEADER " 61\n 62\n 61\n 63\nDATA=END\n", "line 7:", "duplicate key \"a\""},
        {HEX_HEADER " 61\n 62\n 63\n 64\n 61\n 65\nDATA=END\n", "line 9:", "duplicate key"},
        {HEX_HEADER " 61\n 62\nDATA=END\n 63\n", "line 8:", "after DATA=END"},
        {HEX_HEADER " 61\n 62\nDATA=END\n" SAMPLE, "line 11:", "--database"},
        {"VERSION=3 \nformat=print \nHEADER=END \n a \n b \nDATA=END \n", "line 3:", "blanks"},
        {PRINT_HEADER " a\n b\\\nDATA=END\n", "line 6:", "backslash"},
        {PRINT_HEADER " a\n b\\zz\nDATA=END\n", "line 6:", "\"zz\""},
        {LMDB_HEADER " a\n \\\\\nDATA=END\n", "line 6:", "--backslash doubled"},
        {LMDB_HEADER " a\n C:\\data\n b\n C:\\temp\nDATA=END\n", "line 6:", "as on line 8"},
    };
    succeeds(*state, "twophase put db other k v");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        shell_write(*state, "in", cases[i].text);
        assert_fails(*state, "twophase load db t in", "\"in\"", cases[i].place, cases[i].cause);
        assert_fails(*state, "twophase dump db t", "\"t\"");
    }
    assert_fails(*state,
                 "printf '" PRINT_HEADER " %03000d\\n v\\nDATA=END\\n' 0 | twophase load db t",
                 "line 5:", "2560");
    assert_fails(*state, "twophase load db t /dev/zero", "line 1:", "expected VERSION=3");
}

static void a_flag_settles_what_backslashes_mean(void **state)
{
    shell_write(*state, "in", LMDB_HEADER " k\n \\\\\\09\nDATA=END\n");
    assert_prints(*state, "twophase load db t in --backslash doubled; twophase get db t k",
                  "\\\t\n");
    assert_prints(*state, "twophase load db t in --backslash bare; twophase get db t k",
                  "\\\\\t\n");
}

/* mdb_dump escapes neither a printable byte nor in upper case, so these have one meaning. */
static void bare_backslashes_load_where_they_are_certain(void **state)
{
    shell_write(*state, "in", LMDB_HEADER " k\n \\\\host\\41\\DB\\\nDATA=END\n");
    assert_prints(*state, "twophase load db t in; twophase get db t k", "\\\\host\\41\\DB\\\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(input_is_a_file_or_standard_input),
        TEST(a_load_adds_to_a_table_and_counts_replacements),
        TEST(a_dump_without_rows_makes_an_empty_table),
        TEST(other_ways_of_saving_give_the_same_rows),
        TEST(long_utf16_text_survives_the_ends_of_buffers),
        TEST(broken_utf16_is_named),
        TEST(stripped_spaces_in_text_get_a_warning),
        TEST(a_dump_cut_anywhere_loads_nothing),
        TEST(a_broken_dump_names_its_line_and_cause),
        TEST(a_flag_settles_what_backslashes_mean),
        TEST(bare_backslashes_load_where_they_are_certain),
    };
    return test_run(tests);
}
