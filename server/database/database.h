/* One connection to SQLite or PostgreSQL. Calls block, and come from one thread at a time.
 *
 * Statements are written once for both. Values are $1, $2 and so on, and these words are spelt by the dialect:
 *   {now}          the database's clock, in milliseconds since 1970
 *   {serial}       the type of a primary key that rises and is never reused
 *   {skip_locked}  ends a SELECT whose rows no other connection may take
 *   {list}         the texts in the JSON array $1, to follow IN
 *
 * A failed statement may still have been committed: the answer can be lost on its way. */
#ifndef QP_SERVER_DATABASE_DATABASE_H
#define QP_SERVER_DATABASE_DATABASE_H

#include "core/public.h"

#define DATABASE_MAX_VALUES 24
#define DATABASE_MAX_COLUMNS 32

typedef struct sql_value {
    enum { SQL_VALUE_END, SQL_VALUE_NUMBER, SQL_VALUE_TEXT } type;
    int64_t number;
    const char *text; /* NULL is SQL's NULL */
} sql_value;

#define SQL_NUMBER(value) ((sql_value){.type = SQL_VALUE_NUMBER, .number = (int64_t)(value)})
#define SQL_TEXT(value) ((sql_value){.type = SQL_VALUE_TEXT, .text = (value)})
#define SQL_VALUES(...) ((const sql_value[]){__VA_ARGS__, {.type = SQL_VALUE_END}})

/* `take` gets each row as texts, NULL for SQL's NULL. It returns false when memory ran out. */
typedef struct row_reader {
    bool (*take)(void *user, const char *const *cells);
    void *user;
} row_reader;

typedef struct dialect {
    const char *now, *serial, *skip_locked, *list;
    const char *begin_migration; /* starts a transaction that keeps other migrations out */
    const char *read_version;
    const char *write_version; /* the number follows */
    bool is_shared;            /* between servers */
} dialect;

typedef struct database database;

/* What a kind of database provides. Its SQL is already spelt out. */
typedef struct database_driver {
    dialect dialect;
    qp_status (*query)(database *self, const char *sql, const sql_value *values, row_reader rows, qp_error *err);
    qp_status (*script)(database *self, const char *sql, qp_error *err);
    /* Only for a shared database. Waits a moment for notices on `channel`, and gives each as a row of one cell. That
     * cell is NULL when notices may have been missed. */
    qp_status (*listen)(database *self, const char *channel, row_reader notices, qp_error *err);
    /* Optional: lets go of the connection until the next call. */
    void (*rest)(database *self);
    void (*close)(database *self);
} database_driver;

struct database {
    const database_driver *driver;
};

/* The file is created if need be. Only one process may use it. */
qp_status database_open_sqlite(const char *path, database **out, qp_error *err);
/* Connects at the first call, and again whenever the connection is lost. No message holds the URL's password. */
qp_status database_open_postgres(const char *url, database **out, qp_error *err);

/* One statement, which is its own transaction unless a script has begun one. `values` may be NULL. Rows count only if
 * the call succeeds. */
qp_status database_query(database *self, const char *sql, const sql_value *values, row_reader rows, qp_error *err);
/* For a statement that gives at most one row of `count` numbers. Without a row they stay as they are. */
qp_status database_numbers(database *self, const char *sql, const sql_value *values, int64_t *out, size_t count,
                           qp_error *err);
/* Any number of statements, with no values and no time limit. */
qp_status database_script(database *self, const char *sql, qp_error *err);

static inline bool database_is_shared(const database *self) {
    return self->driver->dialect.is_shared;
}

/* NULL is 0. */
int64_t database_cell_number(const char *cell);

/* Takes NULL too. */
void database_close(database *self);

#endif
