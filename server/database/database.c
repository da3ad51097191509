#include "server/database/database.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/error.h"

/* The dialect's spelling of the word in braces at `at`. */
static const char *spelling_of(const dialect *words, const char *at) {
    const char *const known[][2] = {{"{now}", words->now},
                                    {"{serial}", words->serial},
                                    {"{skip_locked}", words->skip_locked},
                                    {"{list}", words->list}};
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (strncmp(at, known[i][0], strlen(known[i][0])) == 0) return known[i][1];
    return NULL;
}

/* NULL when memory ran out. */
static char *spell_out(const dialect *words, const char *sql) {
    qp_bytes text = {0};
    bool done = true;
    while (done && *sql) {
        const char *spelling = spelling_of(words, sql);
        const size_t length = 1 + strcspn(sql + 1, "{");
        done = spelling ? qp_bytes_append(&text, spelling, strlen(spelling)) : qp_bytes_append(&text, sql, length);
        sql += spelling ? strcspn(sql, "}") + 1 : length;
    }
    if (done && QP_PUSH(&text, 0)) return (char *)text.items;
    free(text.items);
    return NULL;
}

qp_status database_query(database *self, const char *sql, const sql_value *values, row_reader rows, qp_error *err) {
    static const sql_value none = {.type = SQL_VALUE_END};
    char *spelt = spell_out(&self->driver->dialect, sql);
    const qp_status status =
        spelt ? self->driver->query(self, spelt, values ? values : &none, rows, err) : QP_FAIL_MEMORY(err);
    free(spelt);
    return status;
}

qp_status database_script(database *self, const char *sql, qp_error *err) {
    char *spelt = spell_out(&self->driver->dialect, sql);
    const qp_status status = spelt ? self->driver->script(self, spelt, err) : QP_FAIL_MEMORY(err);
    free(spelt);
    return status;
}

int64_t database_cell_number(const char *cell) {
    return cell ? strtoll(cell, NULL, 10) : 0;
}

typedef struct number_row {
    int64_t *numbers;
    size_t count;
} number_row;

static bool take_numbers(void *user, const char *const *cells) {
    const number_row *row = user;
    for (size_t i = 0; i < row->count; i++) row->numbers[i] = database_cell_number(cells[i]);
    return true;
}

qp_status database_numbers(database *self, const char *sql, const sql_value *values, int64_t *out, size_t count,
                           qp_error *err) {
    return database_query(self, sql, values, (row_reader){take_numbers, &(number_row){out, count}}, err);
}

void database_close(database *self) {
    if (self) self->driver->close(self);
}
