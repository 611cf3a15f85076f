/* stat.c: the stat command. It gathers all the figures first, so a failure prints none. */
#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>

#include "base/error.h"
#include "base/memory.h"
#include "base/text.h"
#include "cli/cli.h"
#include "cli/hex.h"

typedef struct {
    const char *name; /* lasts until tp_close */
    tp_table_stats stats;
} table_figures;

typedef struct {
    tp_db_stats db;
    const char *options;
    tp_buffer tables; /* of table_figures */
} figures;

static tp_status measure_table(tp_txn *txn, tp_bytes name, tp_buffer *tables)
{
    char text[TP_MAX_NAME_SIZE + 1] = "";
    tp_text_append(text, sizeof text, "%.*s", (int)name.size, (const char *)name.data);
    tp_table *table;
    tp_status rc = tp_table_find(txn, text, &table);
    if (rc != TP_OK)
        return rc;
    table_figures entry = {.name = tp_table_name(table)};
    rc = tp_table_stat(txn, table, &entry.stats, sizeof entry.stats);
    return rc == TP_OK ? tp_buffer_append(tables, &entry, sizeof entry) : rc;
}

static tp_status measure_tables(tp_txn *txn, void *context)
{
    tp_buffer *tables = context;
    tables->size = 0;
    tp_cursor *names;
    tp_status rc = tp_table_list(txn, &names);
    tp_bytes name;
    while (rc == TP_OK && (rc = tp_cursor_next(names, &name, NULL)) == TP_OK)
        rc = measure_table(txn, name, tables);
    tp_cursor_close(names);
    return rc == TP_NOT_FOUND ? TP_OK : rc;
}

static void print_size(const char *label, uint64_t bytes)
{
    static const char *const units[] = {"KiB", "MiB", "GiB", "TiB"};
    printf("%-16s%" PRIu64 " bytes", label, bytes);
    size_t unit = 0;
    double amount = (double)bytes / 1024;
    for (; amount >= 1024 && unit + 1 < TP_COUNT_OF(units); unit++)
        amount /= 1024;
    if (amount >= 1)
        printf(" (%.1f %s)", amount, units[unit]);
    putchar('\n');
}

static void print_options(const char *options)
{
    const char *label = "options";
    for (size_t column = 0; *options != '\0';) {
        size_t size = strcspn(options, ",");
        printf("%-*s%.*s", column == 0 ? 16 : 1, label, (int)size, options);
        label = "";
        options += size + (options[size] == ',');
        column += size + 1;
        if (*options == '\0' || column + strcspn(options, ",") > 64) {
            putchar('\n');
            column = 0;
        }
    }
}

static tp_status print_text(const figures *all)
{
    size_t count = TP_ITEM_COUNT(&all->tables, table_figures);
    printf("%-16s%" PRIu64 "\n", "format version", all->db.format_version);
    print_size("page size", all->db.page_size);
    print_size("data file", all->db.data_bytes);
    print_size("pages in use", all->db.used_pages * all->db.page_size);
    print_size("log", all->db.log_bytes);
    print_options(all->options);
    printf("%-16s%zu\n", "tables", count);
    if (count > 0)
        printf("\n%12s %14s %14s %10s %6s  %s\n", "rows", "key bytes", "value bytes", "pages",
               "depth", "table");
    for (size_t i = 0; i < count; i++) {
        const table_figures *table = &TP_ITEMS(&all->tables, table_figures)[i];
        printf("%12" PRIu64 " %14" PRIu64 " %14" PRIu64 " %10" PRIu64 " %6" PRIu64 "  %s\n",
               table->stats.rows, table->stats.key_bytes, table->stats.value_bytes,
               table->stats.pages, table->stats.depth, tp_quote_text(table->name).text);
    }
    return TP_OK;
}

/* Like Jansson's own, the builders below return NULL when memory runs out. */
static json_t *table_json(const table_figures *table)
{
    /* JSON has no string for a name that is not UTF-8. */
    char hex[2 * TP_MAX_NAME_SIZE + 1] = "";
    json_t *name = json_string(table->name);
    for (size_t i = 0; name == NULL && table->name[i] != '\0'; i++)
        cli_hex_put(hex + 2 * i, (uint8_t)table->name[i]);
    const tp_table_stats *stats = &table->stats;
    return json_pack("{so? ss* sI sI sI sI sI}", "name", name, "name_hex", name ? NULL : hex,
                     "rows", (json_int_t)stats->rows, "key_bytes", (json_int_t)stats->key_bytes,
                     "value_bytes", (json_int_t)stats->value_bytes, "pages",
                     (json_int_t)stats->pages, "depth", (json_int_t)stats->depth);
}

static json_t *tables_json(const tp_buffer *tables)
{
    json_t *array = json_array();
    for (size_t i = 0; i < TP_ITEM_COUNT(tables, table_figures); i++) {
        if (json_array_append_new(array, table_json(&TP_ITEMS(tables, table_figures)[i])) != 0) {
            json_decref(array);
            return NULL;
        }
    }
    return array;
}

static json_t *options_json(const char *options)
{
    json_t *object = json_object();
    while (*options != '\0') {
        size_t name_size = strcspn(options, "=");
        const char *value = options + name_size + 1;
        size_t value_size = strcspn(value, ",");
        if (json_object_setn_new(object, options, name_size, json_stringn(value, value_size)) !=
            0) {
            json_decref(object);
            return NULL;
        }
        options = value + value_size + (value[value_size] == ',');
    }
    return object;
}

static tp_status print_json(const figures *all)
{
    const tp_db_stats *db = &all->db;
    json_t *root =
        json_pack("{sI sI sI sI sI so so}", "format_version", (json_int_t)db->format_version,
                  "page_size", (json_int_t)db->page_size, "data_bytes", (json_int_t)db->data_bytes,
                  "used_pages", (json_int_t)db->used_pages, "log_bytes", (json_int_t)db->log_bytes,
                  "options", options_json(all->options), "tables", tables_json(&all->tables));
    char *text = json_dumps(root, JSON_INDENT(2) | JSON_ENSURE_ASCII);
    json_decref(root);
    if (text == NULL)
        return TP_FAIL(TP_NO_MEMORY, "out of memory for the JSON text");
    puts(text);
    free(text);
    return TP_OK;
}

static cli_exit run(const cli_call *call)
{
    tp_db *db;
    if (cli_open(call, call->operands[0], &db) != CLI_SUCCESS)
        return CLI_FAILURE;
    figures all = {.options = tp_db_options(db)};
    tp_status rc = tp_db_stat(db, &all.db, sizeof all.db);
    if (rc == TP_OK)
        rc = tp_transact(db, TP_READ_ONLY, measure_tables, &all.tables);
    if (rc == TP_OK)
        rc = cli_flag_given(call, "json") ? print_json(&all) : print_text(&all);
    tp_buffer_free(&all.tables);
    return cli_close(db, cli_report(rc));
}

static const cli_flag flags[] = {
    {"json", NULL, "print one JSON object", 0},
    {0},
};

const cli_command cli_stat_command = {
    .name = "stat",
    .operands = "DIR",
    .summary = "Show sizes, settings and tables",
    .details = "Reads every row to count it. The options shown are those of this call, since a\n"
               "database stores none.\n",
    .example = "twophase stat bank\n"
               "twophase stat bank --json\n",
    .flags = flags,
    .database = CLI_OPENS_DATABASE,
    .run = run,
};
