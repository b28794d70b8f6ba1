#include "qflex/table-row.h"

#include <string.h>

#include "base/text.h"

enum { MAX_TEXT_BYTES = 1024, MAX_NUMBER_BYTES = 400 };

static const char *skip_blanks(const char *at, char separator)
{
    for (size_t size; *at != separator && (size = qf_text_blank(at)) > 0;) {
        at += size;
    }
    return at;
}

static struct qf_cell trimmed_cell(const char *start, const char *end, bool quoted)
{
    while (start < end && qf_text_blank(start)) {
        start += qf_text_blank(start);
    }
    while (start < end && qf_text_blank(g_utf8_prev_char(end))) {
        end = g_utf8_prev_char(end);
    }
    /* An apostrophe keeps a spreadsheet from taking the text for a formula. */
    start += end - start > 1 && *start == '\'' && strchr("=+-@", start[1]);
    return (struct qf_cell){start, (size_t)(end - start), quoted};
}

/* Returns the closing quote, or NULL. Inside quotes, two quotes stand for one. */
static const char *find_closing_quote(const char *at, size_t *line)
{
    for (; *at; at++) {
        if (*at == '"' && *++at != '"') {
            return at - 1;
        }
        *line += *at == '\n';
    }
    return NULL;
}

/* Leaves `position` at the separator or line end that follows the cell. */
static bool split_cell(struct qf_table_position *position, char separator, struct qf_cell *cell,
                       struct qf_error *error)
{
    const char stops[] = {separator, '\n', '\0'};
    const char *start = skip_blanks(position->text, separator);
    if (*start != '"') {
        position->text = start + strcspn(start, stops);
        *cell = trimmed_cell(start, position->text, false);
        return true;
    }
    const char *end = find_closing_quote(start + 1, &position->line);
    position->text = end ? skip_blanks(end + 1, separator) : start;
    if (!end || !strchr(stops, *position->text)) {
        qf_reject(error, end ? "text follows a cell's closing quote" : "a quote is never closed");
        return qf_hint(error, "put quotes round the whole cell, and double any quote inside it");
    }
    *cell = trimmed_cell(start + 1, end, true);
    return true;
}

bool qf_row_split(struct qf_row *row, struct qf_table_position start, char separator,
                  struct qf_error *error)
{
    row->start = row->next = start;
    row->count = row->filled = 0;
    char stop;
    do {
        if (row->count == QF_TABLE_MAX_COLUMNS) {
            qf_reject(error, "the row has more than the limit of %d cells", QF_TABLE_MAX_COLUMNS);
            return qf_hint(error, "put each sample on a line of its own");
        }
        struct qf_cell *cell = &row->cells[row->count++];
        if (!split_cell(&row->next, separator, cell, error)) {
            return false;
        }
        row->filled = cell->size ? row->count : row->filled;
        stop = *row->next.text;
        row->next.text += stop != '\0';
    } while (stop != '\n' && stop != '\0');
    row->next.line++;
    return true;
}

char *qf_cell_text(const struct qf_cell *cell)
{
    size_t size = MIN(cell->size, MAX_TEXT_BYTES);
    while (size > 0 && size < cell->size && (cell->start[size] & 0xc0) == 0x80) {
        size--; /* to the start of a character */
    }
    g_autoptr(GString) text = g_string_new_len(cell->start, (gssize)size);
    if (cell->quoted) {
        g_string_replace(text, "\"\"", "\"", 0);
    }
    return qf_text_as_windows_1252(text->str);
}

bool qf_cell_is_among(const struct qf_cell *cell, const char *const *words)
{
    for (; *words; words++) {
        if (strlen(*words) == cell->size &&
            g_ascii_strncasecmp(cell->start, *words, cell->size) == 0) {
            return true;
        }
    }
    return false;
}

static size_t count_digits(const char *text)
{
    size_t count = 0;
    while (text[count] >= '0' && text[count] <= '9') {
        count++;
    }
    return count;
}

bool qf_cell_number(const struct qf_cell *cell, struct qf_number *number)
{
    static const char typeset_minus[] = "\u2212";
    if (cell->size > MAX_NUMBER_BYTES) {
        return false;
    }
    char buffer[MAX_NUMBER_BYTES + 1], *text = buffer;
    memcpy(buffer, cell->start, cell->size);
    buffer[cell->size] = '\0';
    if (strncmp(text, typeset_minus, strlen(typeset_minus)) == 0) {
        text += strlen(typeset_minus) - 1;
        *text = '-';
    }
    char *digits = text + (*text == '-' || *text == '+');
    size_t whole = count_digits(digits), fraction = 0;
    char *at = digits + whole;
    number->mark = '\0';
    if (*at == '.' || *at == ',') {
        number->mark = *at;
        *at++ = '.';
        fraction = count_digits(at);
        at += fraction;
    }
    if (whole + fraction == 0 || (*at && g_ascii_tolower(*at) != 'e')) {
        return false;
    }
    number->may_be_group = fraction == 3 && whole >= 1 && whole <= 3 && *digits != '0' && !*at;
    number->value = g_ascii_strtod(text, &at);
    return *at == '\0';
}
