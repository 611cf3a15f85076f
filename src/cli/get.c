/* get.c: the get command. */
#include "cli/hex.h"
#include "cli/row.h"

static tp_status print_value(tp_txn *txn, void *context)
{
    const cli_row *row = context;
    tp_table *table;
    tp_status rc = tp_table_find(txn, row->table, &table);
    if (rc != TP_OK)
        return rc;
    tp_bytes value;
    rc = tp_get(txn, table, tp_buffer_bytes(&row->key), TP_BORROW, &value);
    if (rc != TP_OK)
        return cli_row_explain(row, rc);

    if (cli_flag_given(row->call, "raw"))
        return cli_write(value);
    rc = cli_flag_given(row->call, "hex") ? cli_hex_write(value) : cli_write(value);
    return rc == TP_OK ? cli_write(tp_bytes_of_text("\n")) : rc;
}

static cli_exit run(const cli_call *call)
{
    return cli_row_transact(call, TP_READ_ONLY, print_value);
}

static const cli_flag flags[] = {
    {"hex", NULL, "KEY and the printed value are hexadecimal", 0},
    {"raw", NULL, "print the value's bytes and no newline", 0},
    {0},
};

const cli_command cli_get_command = {
    .name = "get",
    .operands = "DIR TABLE KEY",
    .summary = "Print a key's value",
    .details = "A newline follows the value. A missing key, table or database is exit status 1.\n",
    .example = "twophase get bank accounts alice\n"
               "twophase get bank photos --hex 00ff --raw > photo.jpg\n",
    .flags = flags,
    .database = CLI_OPENS_DATABASE,
    .run = run,
};
