/* bank.h: a small bank on twophase. One table holds the balances. Another, the ledger, gets a row
 * for each transfer in the same transaction, so the two must agree whatever happens. */
#ifndef BANK_H
#define BANK_H

#include <twophase.h>

#define BANK_ACCOUNTS 10000
#define BANK_OPENING_BALANCE 1000
#define BANK_TELLERS 16

typedef struct {
    tp_db *db;
    tp_table *accounts;
    tp_table *ledger;
} bank;

typedef struct {
    uint32_t teller;
    uint32_t serial; /* each teller counts from 0 */
    uint32_t from;
    uint32_t to;
    int64_t amount;
} bank_transfer;

typedef struct {
    uint32_t transfers[BANK_TELLERS]; /* in the ledger, up to each teller's first gap */
    uint64_t stray_rows;              /* after a gap, or malformed */
    uint64_t right_balances;          /* accounts that agree with the ledger */
    int64_t total;
} bank_findings;

/* Call tp_close(self->db) whether or not this succeeds. */
tp_status bank_open(bank *self, const char *dir);

/* Each of these is one transaction. Any number of threads may call them at once. */
tp_status bank_create_accounts(bank *self);
tp_status bank_move(const bank *self, const bank_transfer *transfer);
tp_status bank_audit(const bank *self, bank_findings *findings);

#endif
