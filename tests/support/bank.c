#include "support/bank.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "support/data.h"
#include "support/random.h"

#define RECEIPTS_KEPT 150 /* by each teller: together, more than the smallest cache */
#define DIARY_PERIOD 50   /* transactions from one replacement of a teller's table to the next */
#define ACCOUNT_SIZE 300  /* a balance and padding, so that the accounts fill several pages */

/* How a rehearsal gives up. Nothing else in a transaction returns it. */
#define CALLED_OFF TP_UNSUPPORTED

/* Everything about one transaction. */
typedef struct {
    size_t teller;
    uint64_t number;
    size_t from;
    size_t to;
    int64_t amount;
    size_t receipt_size;
    unsigned level;
    unsigned read_flags;
    bool detours;
    bool is_bulky;
} plan;

typedef struct {
    const test_bank *bank;
    plan plan;
    tp_status verdict;
} errand;

static uint64_t receipt_number(size_t teller, uint64_t number)
{
    return (uint64_t)teller << 48 | number;
}

static plan plan_for(size_t teller, uint64_t number)
{
    static const unsigned levels[] = {TP_SERIALIZABLE, TP_SERIALIZABLE,   TP_REPEATABLE_READ,
                                      TP_SNAPSHOT,     TP_READ_COMMITTED, TP_READ_UNCOMMITTED};
    test_random random = test_random_stream(receipt_number(teller, number));
    plan p = {.teller = teller, .number = number};
    /* A few hot accounts bring waits and deadlocks. */
    size_t accounts = test_one_in(&random, 3) ? 4 : BANK_ACCOUNTS;
    p.from = test_random_below(&random, accounts);
    p.to = test_random_below(&random, accounts);
    p.amount = (int64_t)test_random_between(&random, 1, 1000);
    p.receipt_size = test_random_below(&random, test_one_in(&random, 300) ? 200 * KIB : 600);
    p.level = levels[test_random_below(&random, COUNT_OF(levels))];
    bool loses_updates = p.level == TP_READ_COMMITTED || p.level == TP_READ_UNCOMMITTED;
    p.read_flags = test_one_in(&random, 2) || loses_updates ? TP_FOR_UPDATE : 0;
    p.detours = test_one_in(&random, 6);
    p.is_bulky = test_one_in(&random, 800);
    return p;
}

typedef struct {
    char text[32];
} table_name;

static table_name diary_name(size_t teller)
{
    table_name name;
    (void)snprintf(name.text, sizeof name.text, "diary-%zu", teller);
    return name;
}

static int64_t balance_in(tp_bytes value)
{
    int64_t balance = 0;
    assert_equal(value.size, ACCOUNT_SIZE);
    memcpy(&balance, value.data, sizeof balance);
    return balance;
}

static tp_status read_number(tp_txn *txn, tp_table *table, uint64_t key, uint64_t *number)
{
    tp_bytes value;
    tp_status rc = tp_get(txn, table, test_number(key), TP_BORROW, &value);
    *number = rc == TP_OK ? test_decode_number(value) : 0;
    return rc == TP_NOT_FOUND ? TP_OK : rc;
}

tp_status test_bank_open(tp_db *db, test_bank *bank)
{
    bank->db = db;
    tp_status rc = tp_table_open(db, "accounts", TP_CREATE, &bank->accounts);
    if (rc == TP_OK)
        rc = tp_table_open(db, "tellers", TP_CREATE, &bank->tellers);
    if (rc == TP_OK)
        rc = tp_table_open(db, "receipts", TP_CREATE, &bank->receipts);
    return rc;
}

/* ---- Tellers ------------------------------------------------------------------------------- */

static tp_status credit(tp_txn *txn, const errand *e, size_t account, int64_t amount)
{
    const tp_bytes key = test_number(account);
    tp_bytes value;
    tp_status rc = tp_get(txn, e->bank->accounts, key, e->plan.read_flags, &value);
    if (rc != TP_OK && rc != TP_NOT_FOUND)
        return rc;
    int64_t balance = amount + (rc == TP_OK ? balance_in(value) : 0);
    uint8_t row[ACCOUNT_SIZE] = {0};
    memcpy(row, &balance, sizeof balance);
    return tp_put(txn, e->bank->accounts, key, (tp_bytes){row, sizeof row}, 0);
}

/* Enough old values and log to leave the paths that small transactions take. It leaves no row. */
static tp_status churn(tp_txn *txn, const errand *e)
{
    const uint64_t receipt = receipt_number(e->plan.teller, 0);
    const tp_bytes key = test_number(receipt);
    tp_status rc = TP_OK;
    for (uint64_t i = 0; i < 30 && rc == TP_OK; i++)
        rc = test_put_pattern(txn, e->bank->receipts, key, 40 * KIB + i, receipt);
    return rc == TP_OK ? tp_delete(txn, e->bank->receipts, key) : rc;
}

/* Does what any audit would notice, and takes it back. */
static tp_status detour(tp_txn *txn, const errand *e)
{
    const plan *p = &e->plan;
    tp_status rc = tp_savepoint(txn, "detour");
    if (rc == TP_OK)
        rc = credit(txn, e, p->to, 1000000);
    if (rc == TP_OK && p->number > 1)
        rc = tp_delete(txn, e->bank->receipts,
                       test_number(receipt_number(p->teller, p->number - 1)));
    if (rc == TP_OK && p->is_bulky)
        rc = churn(txn, e);
    return rc == TP_OK ? tp_rollback_to(txn, "detour") : rc;
}

static tp_status file_receipt(tp_txn *txn, const errand *e)
{
    const uint64_t receipt = receipt_number(e->plan.teller, e->plan.number);
    tp_table *table = e->bank->receipts;
    tp_status rc =
        test_put_pattern(txn, table, test_number(receipt), e->plan.receipt_size, receipt);
    if (rc == TP_OK && e->plan.number > RECEIPTS_KEPT)
        rc = tp_delete(txn, table, test_number(receipt - RECEIPTS_KEPT));
    return rc;
}

/* A teller's diary is a table with one row, keyed by the transaction that made it. */
static tp_status replace_diary(tp_txn *txn, const plan *p)
{
    const table_name name = diary_name(p->teller);
    tp_table *diary = NULL;
    tp_status rc = TP_OK;
    if (p->number > DIARY_PERIOD) {
        rc = tp_table_find(txn, name.text, &diary);
        if (rc == TP_OK)
            rc = tp_table_drop(txn, diary);
    }
    if (rc == TP_OK)
        rc = tp_table_create(txn, name.text, &diary);
    return rc == TP_OK ? tp_put(txn, diary, test_number(p->number), test_number(p->number), 0) : rc;
}

static tp_status sign(tp_txn *txn, const errand *e)
{
    const plan *p = &e->plan;
    uint64_t previous = 0;
    tp_status rc = read_number(txn, e->bank->tellers, p->teller, &previous);
    if (rc != TP_OK)
        return rc;
    assert_equal(previous, p->number - 1);
    return tp_put(txn, e->bank->tellers, test_number(p->teller), test_number(p->number), 0);
}

static tp_status run_errand(tp_txn *txn, void *context)
{
    const errand *e = context;
    const plan *p = &e->plan;
    tp_status rc = credit(txn, e, p->from, -p->amount);
    if (rc == TP_OK && p->is_bulky)
        rc = churn(txn, e);
    if (rc == TP_OK && p->detours)
        rc = detour(txn, e);
    if (rc == TP_OK)
        rc = file_receipt(txn, e);
    if (rc == TP_OK && p->number % DIARY_PERIOD == 0)
        rc = replace_diary(txn, p);
    if (rc == TP_OK)
        rc = credit(txn, e, p->to, p->amount);
    if (rc == TP_OK)
        rc = sign(txn, e);
    return rc == TP_OK ? e->verdict : rc;
}

static tp_status run_to(const test_bank *bank, size_t teller, uint64_t number, tp_status verdict)
{
    errand e = {bank, plan_for(teller, number), verdict};
    tp_status rc = tp_transact(bank->db, e.plan.level, run_errand, &e);
    return rc == verdict ? TP_OK : rc;
}

tp_status test_bank_transact(const test_bank *bank, size_t teller, uint64_t number)
{
    return run_to(bank, teller, number, TP_OK);
}

tp_status test_bank_rehearse(const test_bank *bank, size_t teller, uint64_t number)
{
    return run_to(bank, teller, number, CALLED_OFF);
}

/* ---- Auditors ------------------------------------------------------------------------------ */

typedef struct {
    const test_bank *bank;
    test_ledger *ledger;
} audit;

static tp_status catch_up(tp_txn *txn, const audit *a, size_t teller)
{
    test_ledger *ledger = a->ledger;
    uint64_t number = 0;
    tp_status rc = read_number(txn, a->bank->tellers, teller, &number);
    if (rc != TP_OK)
        return rc;
    assert_at_least(number, ledger->numbers[teller]);
    while (ledger->numbers[teller] < number) {
        plan p = plan_for(teller, ++ledger->numbers[teller]);
        ledger->balances[p.from] -= p.amount;
        ledger->balances[p.to] += p.amount;
    }
    return TP_OK;
}

static tp_status read_balances(tp_txn *txn, const test_bank *bank, int64_t *balances)
{
    tp_cursor *cursor = NULL;
    tp_bytes key;
    tp_bytes value;
    tp_status rc = tp_cursor_open(txn, bank->accounts, NULL, NULL, 0, &cursor);
    while (rc == TP_OK && (rc = tp_cursor_next(cursor, &key, &value)) == TP_OK) {
        uint64_t account = test_decode_number(key);
        assert_that(account < BANK_ACCOUNTS);
        balances[account] = balance_in(value);
    }
    tp_cursor_close(cursor);
    return rc == TP_NOT_FOUND ? TP_OK : rc;
}

static tp_status audit_balances(tp_txn *txn, const audit *a)
{
    int64_t balances[BANK_ACCOUNTS] = {0};
    tp_status rc = read_balances(txn, a->bank, balances);
    for (size_t i = 0; i < BANK_ACCOUNTS && rc == TP_OK; i++) {
        if (balances[i] != a->ledger->balances[i])
            fail_with("account %zu holds %" PRId64 ", not %" PRId64, i, balances[i],
                      a->ledger->balances[i]);
    }
    return rc;
}

/* Newest first, since the accounts already give forward cursors their exercise. */
static tp_status audit_receipts(tp_txn *txn, const audit *a, size_t teller)
{
    const tp_bytes from = test_number(receipt_number(teller, 0));
    const tp_bytes to = test_number(receipt_number(teller + 1, 0));
    const uint64_t last = a->ledger->numbers[teller];
    uint64_t number = last;
    tp_cursor *cursor = NULL;
    tp_bytes key;
    tp_bytes value;
    tp_status rc = tp_cursor_open(txn, a->bank->receipts, &from, &to, TP_REVERSE, &cursor);
    for (; rc == TP_OK && (rc = tp_cursor_next(cursor, &key, &value)) == TP_OK; number--) {
        const uint64_t receipt = receipt_number(teller, number);
        assert_equal(test_decode_number(key), receipt);
        assert_that(test_is_pattern(value, plan_for(teller, number).receipt_size, receipt));
    }
    tp_cursor_close(cursor);
    if (rc != TP_NOT_FOUND)
        return rc;
    assert_equal(last - number, last < RECEIPTS_KEPT ? last : RECEIPTS_KEPT);
    return TP_OK;
}

static tp_status audit_diary(tp_txn *txn, const audit *a, size_t teller)
{
    const uint64_t made_by = a->ledger->numbers[teller] / DIARY_PERIOD * DIARY_PERIOD;
    tp_table *diary = NULL;
    tp_status rc = tp_table_find(txn, diary_name(teller).text, &diary);
    if (rc == TP_NOT_FOUND && made_by == 0)
        return TP_OK;
    tp_table_stats stats = {0};
    uint64_t entry = 0;
    if (rc == TP_OK)
        rc = tp_table_stat(txn, diary, &stats, sizeof stats);
    if (rc == TP_OK)
        rc = read_number(txn, diary, made_by, &entry);
    if (rc == TP_OK)
        assert_that(stats.rows == 1 && made_by > 0 && entry == made_by);
    return rc;
}

static tp_status run_audit(tp_txn *txn, void *context)
{
    const audit *a = context;
    tp_status rc = TP_OK;
    for (size_t teller = 0; teller < BANK_TELLERS && rc == TP_OK; teller++)
        rc = catch_up(txn, a, teller);
    if (rc == TP_OK)
        rc = audit_balances(txn, a);
    for (size_t teller = 0; teller < BANK_TELLERS && rc == TP_OK; teller++) {
        rc = audit_receipts(txn, a, teller);
        if (rc == TP_OK)
            rc = audit_diary(txn, a, teller);
    }
    return rc;
}

static tp_status run_total(tp_txn *txn, void *context)
{
    const audit *a = context;
    int64_t balances[BANK_ACCOUNTS] = {0};
    tp_status rc = read_balances(txn, a->bank, balances);
    int64_t total = 0;
    for (size_t i = 0; i < BANK_ACCOUNTS; i++)
        total += balances[i];
    if (rc == TP_OK && total != 0)
        fail_with("the balances add up to %" PRId64, total);
    return rc;
}

tp_status test_bank_audit(const test_bank *bank, unsigned flags, test_ledger *ledger)
{
    return tp_transact(bank->db, flags, run_audit, &(audit){bank, ledger});
}

tp_status test_bank_audit_total(const test_bank *bank, unsigned flags)
{
    return tp_transact(bank->db, flags, run_total, &(audit){bank, NULL});
}
