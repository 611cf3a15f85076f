/* consumer.c: another project's program, valid as C99 and as C++11. */
#include <twophase.h> /* first, to show that it needs nothing before it */

#include <stdio.h>

static tp_status greet(tp_txn *txn, void *context)
{
    tp_table *table = (tp_table *)context;
    tp_bytes key = {"english", 7};
    tp_bytes written = {"hello", 5};
    tp_bytes read = {NULL, 0};
    tp_status rc = tp_put(txn, table, key, written, 0);
    if (rc == TP_OK)
        rc = tp_get(txn, table, key, 0, &read);
    if (rc == TP_OK)
        printf("twophase %s says %.*s\n", tp_version(), (int)read.size, (const char *)read.data);
    return rc;
}

int main(int argc, char **argv)
{
    tp_db *db = NULL;
    tp_table *table = NULL;
    if (argc == 2 && tp_open(argv[1], NULL, &db) == TP_OK &&
        tp_table_open(db, "greetings", TP_CREATE, &table) == TP_OK &&
        tp_transact(db, 0, greet, table) == TP_OK && tp_close(db) == TP_OK)
        return 0;
    fprintf(stderr, "%s\n", tp_last_error());
    return 1;
}
