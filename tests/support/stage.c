#include "support/stage.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define MAX_WORDS 16
#define TEXT_SIZE 256

typedef struct {
    char text[TEXT_SIZE];
    tp_bytes words[MAX_WORDS]; /* each is followed by a NUL */
    size_t count;
} sentence;

typedef struct player player;

typedef struct {
    const char *name;
    size_t arguments;
    tp_status (*perform)(player *p);
} verb;

struct player {
    tp_txn *txn;
    tp_table *table;
    tp_cursor *cursor;
    test_actor *actor; /* until the step's outcome has been collected */
    const verb *verb;
    sentence command;
    unsigned flags;
    bool has_data; /* else the reply to success is "ok" */
    char reply[TEXT_SIZE];
    test_outcome outcome;
};

static struct {
    test_fixture *fixture;
    unsigned default_flags;
    player players[TEST_STAGE_SIZE];
} stage;

/* ---- Words --------------------------------------------------------------------------------- */

typedef struct {
    const char *word;
    unsigned meaning;
} term;

static const term flag_terms[] = {
    {"repeatable-read", TP_REPEATABLE_READ},
    {"snapshot", TP_SNAPSHOT},
    {"read-committed", TP_READ_COMMITTED},
    {"read-uncommitted", TP_READ_UNCOMMITTED},
    {"read-only", TP_READ_ONLY},
    {"no-wait", TP_NO_WAIT},
    {"create", TP_CREATE},
    {"for-update", TP_FOR_UPDATE},
    {"no-overwrite", TP_NO_OVERWRITE},
    {"reverse", TP_REVERSE},
    {NULL, 0},
};

static const term mode_terms[] = {
    {"IS", TP_LOCK_IS},   {"IX", TP_LOCK_IX}, {"S", TP_LOCK_S},
    {"SIX", TP_LOCK_SIX}, {"X", TP_LOCK_X},   {NULL, 0},
};

static const term status_terms[] = {
    {"ok", TP_OK},           {"not-found", TP_NOT_FOUND},
    {"exists", TP_EXISTS},   {"deadlock", TP_DEADLOCK},
    {"busy", TP_BUSY},       {"conflict", TP_CONFLICT},
    {"invalid", TP_INVALID}, {NULL, 0},
};

static unsigned meaning_of(const term *terms, tp_bytes word)
{
    for (; terms->word != NULL; terms++) {
        if (strcmp(terms->word, word.data) == 0)
            return terms->meaning;
    }
    fail_with("unknown word '%s'", (const char *)word.data);
}

static const char *word_for(tp_status status)
{
    for (const term *t = status_terms; t->word != NULL; t++) {
        if (t->meaning == status)
            return t->word;
    }
    return tp_strerror(status);
}

static void split(const char *text, sentence *into)
{
    assert_that(strlen(text) < sizeof into->text);
    memcpy(into->text, text, strlen(text) + 1);
    into->count = 0;
    char *rest = NULL;
    for (char *word = strtok_r(into->text, " =", &rest); word != NULL;
         word = strtok_r(NULL, " =", &rest)) {
        assert_that(into->count < MAX_WORDS);
        into->words[into->count++] = test_text(word);
        for (char *zero = strrchr(word, '~'); zero != NULL; zero = strrchr(word, '~'))
            *zero = '\0';
    }
}

/* ---- Commands, which run in the actor's thread --------------------------------------------- */

static tp_bytes argument(const player *p, size_t index)
{
    return p->command.words[1 + index];
}

static const tp_bytes *bound(const player *p, size_t index)
{
    const tp_bytes *word = &p->command.words[1 + index];
    return strcmp(word->data, "-") == 0 ? NULL : word;
}

static tp_lock_mode mode(const player *p)
{
    return (tp_lock_mode)meaning_of(mode_terms, argument(p, 0));
}

static void say(player *p, const char *separator, tp_bytes bytes)
{
    size_t used = strlen(p->reply);
    (void)snprintf(p->reply + used, sizeof p->reply - used, "%s%.*s", used > 0 ? separator : "",
                   (int)bytes.size, bytes.size > 0 ? (const char *)bytes.data : "");
    p->has_data = true;
}

static tp_status say_row(player *p, tp_cursor *cursor, bool with_value)
{
    tp_bytes key;
    tp_bytes value;
    tp_status rc = tp_cursor_next(cursor, &key, &value);
    if (rc == TP_OK)
        say(p, " ", key);
    if (rc == TP_OK && with_value)
        say(p, "=", value);
    return rc;
}

static tp_status say_rows_and_close(player *p, tp_cursor *cursor, bool with_values)
{
    tp_status rc = TP_OK;
    p->has_data = true;
    while (rc == TP_OK)
        rc = say_row(p, cursor, with_values);
    tp_cursor_close(cursor);
    return rc == TP_NOT_FOUND ? TP_OK : rc;
}

static tp_status do_begin(player *p)
{
    assert_that(p->txn == NULL);
    return tp_begin(stage.fixture->db, p->flags, &p->txn);
}

static tp_status do_close(player *p)
{
    tp_cursor_close(p->cursor);
    p->cursor = NULL;
    return TP_OK;
}

static tp_txn *give_up_txn(player *p)
{
    tp_txn *txn = p->txn;
    p->txn = NULL;
    do_close(p);
    return txn;
}

static tp_status do_commit(player *p)
{
    return tp_commit(give_up_txn(p));
}

static tp_status do_rollback(player *p)
{
    return tp_rollback(give_up_txn(p));
}

static tp_status do_savepoint(player *p)
{
    return tp_savepoint(p->txn, argument(p, 0).data);
}

static tp_status do_rollback_to(player *p)
{
    return tp_rollback_to(p->txn, argument(p, 0).data);
}

static tp_status do_release(player *p)
{
    return tp_release(p->txn, argument(p, 0).data);
}

static tp_status do_get(player *p)
{
    tp_bytes value;
    tp_status rc = tp_get(p->txn, p->table, argument(p, 0), p->flags, &value);
    if (rc == TP_OK)
        say(p, "", value);
    return rc;
}

static tp_status do_put(player *p)
{
    return tp_put(p->txn, p->table, argument(p, 0), argument(p, 1), p->flags);
}

static tp_status do_delete(player *p)
{
    return tp_delete(p->txn, p->table, argument(p, 0));
}

static tp_status do_scan(player *p)
{
    tp_cursor *cursor = NULL;
    tp_status rc = tp_cursor_open(p->txn, p->table, bound(p, 0), bound(p, 1), p->flags, &cursor);
    return rc == TP_OK ? say_rows_and_close(p, cursor, true) : rc;
}

static tp_status do_open(player *p)
{
    do_close(p);
    return tp_cursor_open(p->txn, p->table, bound(p, 0), bound(p, 1), p->flags, &p->cursor);
}

static tp_status do_next(player *p)
{
    return say_row(p, p->cursor, true);
}

static tp_status do_lock_key(player *p)
{
    return tp_lock(p->txn, p->table, bound(p, 1), mode(p));
}

static tp_status do_lock_table(player *p)
{
    return tp_lock(p->txn, p->table, NULL, mode(p));
}

static tp_status do_lock_database(player *p)
{
    return tp_lock(p->txn, NULL, NULL, mode(p));
}

static tp_status do_create(player *p)
{
    return tp_table_create(p->txn, argument(p, 0).data, &p->table);
}

static tp_status do_find(player *p)
{
    return tp_table_find(p->txn, argument(p, 0).data, &p->table);
}

static tp_status do_use(player *p)
{
    return tp_table_open(stage.fixture->db, argument(p, 0).data, p->flags, &p->table);
}

static tp_status do_drop(player *p)
{
    return tp_table_drop(p->txn, p->table);
}

static tp_status do_list(player *p)
{
    tp_cursor *cursor = NULL;
    tp_status rc = tp_table_list(p->txn, &cursor);
    return rc == TP_OK ? say_rows_and_close(p, cursor, false) : rc;
}

static tp_status do_count(player *p)
{
    tp_table_stats stats = {0};
    tp_status rc = tp_table_stat(p->txn, p->table, &stats, sizeof stats);
    (void)snprintf(p->reply, sizeof p->reply, "%" PRIu64, stats.rows);
    p->has_data = true;
    return rc;
}

static const verb verbs[] = {
    {"begin", 0, do_begin},
    {"commit", 0, do_commit},
    {"rollback", 0, do_rollback},
    {"savepoint", 1, do_savepoint},
    {"rollback-to", 1, do_rollback_to},
    {"release", 1, do_release},
    {"get", 1, do_get},
    {"put", 2, do_put},
    {"delete", 1, do_delete},
    {"scan", 2, do_scan},
    {"open", 2, do_open},
    {"next", 0, do_next},
    {"close", 0, do_close},
    {"lock-key", 2, do_lock_key},
    {"lock-table", 1, do_lock_table},
    {"lock-database", 1, do_lock_database},
    {"create", 1, do_create},
    {"find", 1, do_find},
    {"use", 1, do_use},
    {"drop", 0, do_drop},
    {"list", 0, do_list},
    {"count", 0, do_count},
};

static tp_status perform(void *context)
{
    player *p = context;
    tp_table *table = p->table;
    tp_status rc = p->verb->perform(p);
    if (rc != TP_OK)
        p->table = table;
    return rc;
}

/* ---- The stage ----------------------------------------------------------------------------- */

static player *player_for(int number)
{
    assert_that(number >= 1 && number <= TEST_STAGE_SIZE);
    return &stage.players[number - 1];
}

static void parse(player *p, const char *command)
{
    split(command, &p->command);
    p->verb = NULL;
    for (size_t i = 0; i < COUNT_OF(verbs); i++) {
        if (strcmp(verbs[i].name, p->command.text) == 0)
            p->verb = &verbs[i];
    }
    if (p->verb == NULL || p->command.count <= p->verb->arguments)
        fail_with("'%s' is not a command", command);
    p->flags = 0;
    for (size_t i = 1 + p->verb->arguments; i < p->command.count; i++)
        p->flags |= meaning_of(flag_terms, p->command.words[i]);
}

/* Each round frees at least one waiter, unless the engine has missed a deadlock. */
static void clear_stage(void)
{
    for (int round = 0; round < TEST_STAGE_SIZE; round++) {
        for (int number = 1; number <= TEST_STAGE_SIZE; number++) {
            if (strcmp(test_resume(number), "waits") != 0)
                assert_ok(do_rollback(player_for(number)));
        }
    }
}

test_fixture *test_stage(test_fixture *f, const char *rows)
{
    if (f->db == NULL)
        test_open(f, "sync=off,cache=8M");
    memset(&stage, 0, sizeof stage);
    stage.fixture = f;
    for (size_t i = 0; i < TEST_STAGE_SIZE; i++)
        stage.players[i].table = f->table;
    f->cleanup = clear_stage;

    sentence words;
    split(rows, &words);
    for (size_t i = 0; i + 1 < words.count; i += 2)
        test_store(f, words.words[i].data, words.words[i + 1].data);
    return f;
}

void test_stage_default(unsigned flags)
{
    stage.default_flags = flags;
}

tp_txn *test_stage_txn(int number)
{
    player *p = player_for(number);
    if (p->txn == NULL)
        p->txn = test_begin(stage.fixture->db, stage.default_flags);
    return p->txn;
}

const char *test_step(int number, const char *command)
{
    player *p = player_for(number);
    if (strcmp(test_resume(number), "waits") == 0)
        fail_with("transaction %d cannot %s while it waits", number, command);
    parse(p, command);
    if (p->verb->perform != do_begin)
        test_stage_txn(number);
    p->reply[0] = '\0';
    p->has_data = false;
    p->actor = test_actor_start(stage.fixture->db, perform, p);
    return test_resume(number);
}

const char *test_resume(int number)
{
    player *p = player_for(number);
    if (p->actor != NULL) {
        if (test_actor_waits(p->actor))
            return "waits";
        p->outcome = test_actor_finish(p->actor);
        p->actor = NULL;
    }
    return p->outcome.status == TP_OK && p->has_data ? p->reply : word_for(p->outcome.status);
}

const test_outcome *test_step_outcome(int number)
{
    return &player_for(number)->outcome;
}

test_txn_name test_stage_name(int number)
{
    test_txn_name name;
    (void)snprintf(name.text, sizeof name.text, "T%" PRIu64, tp_txn_id(player_for(number)->txn));
    return name;
}

void test_check_reply(test_place place, int number, const char *actual, const char *expected)
{
    if (strcmp(actual, expected) != 0)
        test_fail_at(place, "transaction %d replied \"%s\", not \"%s\"; its last error: %s", number,
                     actual, expected,
                     strcmp(actual, "waits") != 0 ? test_step_outcome(number)->message : "none");
}

static tp_status probe(tp_bytes key, bool write)
{
    tp_txn *txn = test_begin(stage.fixture->db, TP_NO_WAIT);
    tp_table *table = stage.fixture->table;
    tp_status rc = write ? tp_put(txn, table, key, key, 0) : tp_get(txn, table, key, 0, NULL);
    assert_ok(tp_rollback(txn));
    return rc == TP_NOT_FOUND ? TP_OK : rc;
}

void test_check_locks(test_place place, const char *keys, tp_status read, tp_status write)
{
    sentence list;
    split(keys, &list);
    for (size_t i = 0; i < list.count; i++) {
        tp_bytes key = list.words[i];
        tp_status reading = probe(key, false);
        tp_status writing = probe(key, true);
        if (reading != read || writing != write)
            test_fail_at(place, "key %.*s: a read is %s and a write %s, not %s and %s",
                         (int)key.size, keys + ((const char *)key.data - list.text),
                         word_for(reading), word_for(writing), word_for(read), word_for(write));
    }
}
