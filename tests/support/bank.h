/* bank.h: a workload of transfers whose exact state is known after any interleaving.
 *
 * Each teller commits transactions numbered 1, 2, 3 and so on, and stores the last number with
 * them. What a transaction does follows from the seed, the teller and that number, and transfers
 * commute. So an auditor reads the tellers' numbers, works out what every other row must hold, and
 * notices any transaction that is there only in part.
 *
 * A transaction moves money, adds a receipt and deletes an old one. Some also take a detour behind
 * a savepoint, write a large value or many, or replace a table. */
#ifndef TP_TESTS_SUPPORT_BANK_H
#define TP_TESTS_SUPPORT_BANK_H

#include "support/check.h"

#define BANK_TELLERS 5
#define BANK_ACCOUNTS 64

typedef struct {
    tp_db *db;
    tp_table *accounts;
    tp_table *tellers;
    tp_table *receipts; /* each value is a pattern whose tag is the number in its key */
} test_bank;

/* An auditor's memory, which starts as zeros and only moves forward. */
typedef struct {
    uint64_t numbers[BANK_TELLERS];
    int64_t balances[BANK_ACCOUNTS];
} test_ledger;

/* Creates the tables that are missing. A row that is missing counts as zero. */
tp_status test_bank_open(tp_db *db, test_bank *bank);

/* Commits the teller's transaction with this number, which must be the next. */
tp_status test_bank_transact(const test_bank *bank, size_t teller, uint64_t number);

/* Does the same work and rolls it back. That is TP_OK. */
tp_status test_bank_rehearse(const test_bank *bank, size_t teller, uint64_t number);

/* Brings the ledger up to date, and fails unless every row agrees with it. */
tp_status test_bank_audit(const test_bank *bank, unsigned flags, test_ledger *ledger);

/* Fails unless one cursor sees balances that add up to zero: all that READ COMMITTED promises. */
tp_status test_bank_audit_total(const test_bank *bank, unsigned flags);

#endif
