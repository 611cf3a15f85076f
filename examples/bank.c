#include "bank.h"

#include <arpa/inet.h>
#include <string.h>

#define BYTES(object) ((tp_bytes){&(object), sizeof(object)})

tp_status bank_open(bank *self, const char *dir)
{
    /* The defaults are serializable and durable. After a crash, this call recovers. */
    tp_status rc = tp_open(dir, NULL, &self->db);
    if (rc == TP_OK)
        rc = tp_table_open(self->db, "accounts", TP_CREATE, &self->accounts);
    if (rc == TP_OK)
        rc = tp_table_open(self->db, "ledger", TP_CREATE, &self->ledger);
    return rc;
}

/* Keys sort as bytes, so numbers go into them big-endian. */
static tp_status put_balance(tp_txn *txn, const bank *self, uint32_t account, int64_t balance)
{
    uint32_t key = htonl(account);
    return tp_put(txn, self->accounts, BYTES(key), BYTES(balance), 0);
}

static tp_status get_balance(tp_txn *txn, const bank *self, uint32_t account, unsigned flags,
                             int64_t *balance)
{
    uint32_t key = htonl(account);
    tp_bytes value;
    tp_status rc = tp_get(txn, self->accounts, BYTES(key), flags, &value);
    *balance = 0;
    if (rc == TP_OK && value.size == sizeof *balance)
        memcpy(balance, value.data, sizeof *balance);
    return rc;
}

static tp_status create_accounts(tp_txn *txn, void *self)
{
    tp_status rc = TP_OK;
    for (uint32_t account = 0; account < BANK_ACCOUNTS && rc == TP_OK; account++)
        rc = put_balance(txn, self, account, BANK_OPENING_BALANCE);
    return rc;
}

tp_status bank_create_accounts(bank *self)
{
    return tp_transact(self->db, 0, create_accounts, self);
}

typedef struct {
    const bank *self;
    const bank_transfer *transfer;
} order;

/* With TP_FOR_UPDATE, two transfers that share an account queue for it at the read. */
static tp_status credit(tp_txn *txn, const bank *self, uint32_t account, int64_t amount)
{
    int64_t balance;
    tp_status rc = get_balance(txn, self, account, TP_FOR_UPDATE, &balance);
    return rc == TP_OK ? put_balance(txn, self, account, balance + amount) : rc;
}

static tp_status carry_out(tp_txn *txn, void *context)
{
    const order *given = context;
    const bank_transfer *transfer = given->transfer;
    const uint32_t key[] = {htonl(transfer->teller), htonl(transfer->serial)};
    tp_status rc = credit(txn, given->self, transfer->from, -transfer->amount);
    if (rc == TP_OK)
        rc = credit(txn, given->self, transfer->to, transfer->amount);
    if (rc == TP_OK)
        rc = tp_put(txn, given->self->ledger, BYTES(key), BYTES(*transfer), TP_NO_OVERWRITE);
    return rc;
}

/* Transfers in opposite directions can deadlock. tp_transact then runs the loser again. */
tp_status bank_move(const bank *self, const bank_transfer *transfer)
{
    order given = {self, transfer};
    return tp_transact(self->db, 0, carry_out, &given);
}

static void replay_row(tp_bytes value, int64_t *gains, bank_findings *findings)
{
    const bank_transfer *transfer = value.data; /* values come back aligned to 8 bytes */
    if (value.size != sizeof *transfer || transfer->teller >= BANK_TELLERS ||
        transfer->from >= BANK_ACCOUNTS || transfer->to >= BANK_ACCOUNTS ||
        transfer->serial != findings->transfers[transfer->teller]) {
        findings->stray_rows++;
        return;
    }
    findings->transfers[transfer->teller]++;
    gains[transfer->from] -= transfer->amount;
    gains[transfer->to] += transfer->amount;
}

static tp_status replay_ledger(tp_txn *txn, const bank *self, int64_t *gains,
                               bank_findings *findings)
{
    tp_cursor *cursor;
    tp_bytes value;
    tp_status rc = tp_cursor_open(txn, self->ledger, NULL, NULL, 0, &cursor);
    while (rc == TP_OK && (rc = tp_cursor_next(cursor, NULL, &value)) == TP_OK)
        replay_row(value, gains, findings);
    tp_cursor_close(cursor);
    return rc == TP_NOT_FOUND ? TP_OK : rc;
}

/* A read-only transaction sees both tables as of one instant, and takes no locks. */
tp_status bank_audit(const bank *self, bank_findings *findings)
{
    int64_t gains[BANK_ACCOUNTS] = {0};
    *findings = (bank_findings){0};
    tp_txn *txn;
    tp_status rc = tp_begin(self->db, TP_READ_ONLY, &txn);
    if (rc == TP_OK)
        rc = replay_ledger(txn, self, gains, findings);
    for (uint32_t account = 0; account < BANK_ACCOUNTS && rc == TP_OK; account++) {
        int64_t balance;
        rc = get_balance(txn, self, account, TP_BORROW, &balance);
        findings->right_balances += balance == BANK_OPENING_BALANCE + gains[account];
        findings->total += balance;
    }
    tp_status ended = tp_rollback(txn);
    return rc != TP_OK ? rc : ended;
}
