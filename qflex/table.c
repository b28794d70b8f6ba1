#include "qflex/table.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "qflex/table-layout.h"

/* What is known of the column's decimal mark. A value such as 1,234 does not settle it. */
struct marks {
    char mark; /* '.', ',' or none yet */
    size_t first_line;
    struct qf_cell first;
    bool settled;
    bool point_elsewhere, comma_elsewhere; /* settled by other columns */
};

struct reader {
    struct qf_table_layout layout;
    struct marks marks;
    struct qf_row row;
};

static struct qf_excerpt excerpt(const struct qf_cell *cell)
{
    g_autofree char *text = qf_cell_text(cell);
    return qf_text_excerpt(text);
}

static bool check_width(const struct reader *reader, struct qf_error *error)
{
    const struct qf_row *row = &reader->row;
    unsigned width = reader->layout.width;
    if (row->count >= width && row->filled <= width) {
        return true;
    }
    unsigned count = row->count < width ? row->count : row->filled;
    qf_reject(error, "the row has %u cell%s, but the table has %u column%s", count,
              count == 1 ? "" : "s", width, width == 1 ? "" : "s");
    return qf_hint(error, count < width ? "complete the row or remove it; was the file cut short?"
                                        : "put quotes round any cell that holds the separator, "
                                          "such as a number with a decimal comma");
}

/* A spreadsheet's last row often sums up the others, and would pass for a sample. */
static bool check_not_summary(const struct reader *reader, struct qf_error *error)
{
    static const char *const labels[] = {
        "total",
        "totals",
        "subtotal",
        "grandtotal",
        "sum",
        "mean",
        "average",
        "avg",
        "median",
        "geomean",
        "gmean",
        "hmean",
        "amean",
        "harmean",
        "geometricmean",
        "harmonicmean",
        "arithmeticmean",
        "arithmean",
        "weightedmean",
        "weightedaverage",
        "stddev",
        "stdev",
        "standarddeviation",
        NULL,
    };
    struct qf_cell label = reader->row.cells[0];
    char word[24];
    size_t length = 0;
    if (label.size == 0 || label.size >= sizeof word || !g_ascii_isalpha(*label.start)) {
        return true;
    }
    for (size_t i = 0; i < label.size; i++) {
        word[length] = g_ascii_tolower(label.start[i]);
        length += !strchr(" .:_-", label.start[i]);
    }
    word[length] = '\0';
    bool is_label = false;
    for (const char *const *known = labels; *known && !is_label; known++) {
        is_label = **known == *word && strcmp(*known, word) == 0;
    }
    if (!is_label) {
        return true;
    }
    label.size -= label.start[label.size - 1] == ':';
    qf_reject(error, "the row '%s' looks like a summary, not a sample", excerpt(&label).text);
    return qf_hint(error, "remove the row, or rename it if it is a sample");
}

static bool reject_cell(const struct reader *reader, const struct qf_cell *cell,
                        struct qf_error *error)
{
    if (cell->size == 0) {
        qf_reject(error, "the sample's cell is empty");
        return qf_hint(error, "fill it in, or remove the row if there was no such sample");
    }
    g_autofree char *text = qf_cell_text(cell);
    g_autofree char *name = qf_cell_text(&reader->layout.name);
    qf_reject(error, "'%s' is not a number", qf_text_excerpt(text).text);
    if (strcmp(text, name) == 0) {
        return qf_hint(error, "the header is repeated; give the files one by one, and they pool");
    }
    if (g_ascii_isdigit(text[*text == '-'])) {
        return qf_hint(error, "write plain numbers such as 1234.5, with no unit or thousands "
                              "separator, and part columns with commas, semicolons or tabs");
    }
    return qf_hint(error, "mend or remove the row; to skip it could bias the mean");
}

static void note_marks_elsewhere(struct reader *reader)
{
    for (unsigned i = 0; i < reader->row.filled; i++) {
        struct qf_number number;
        if (i != reader->layout.column && qf_cell_number(&reader->row.cells[i], &number) &&
            !number.may_be_group) {
            reader->marks.point_elsewhere |= number.mark == '.';
            reader->marks.comma_elsewhere |= number.mark == ',';
        }
    }
}

static bool note_mark(struct reader *reader, const struct qf_cell *cell,
                      const struct qf_number *number, struct qf_error *error)
{
    struct marks *marks = &reader->marks;
    if (!number->mark) {
        return true;
    }
    if (!marks->mark) {
        marks->mark = number->mark;
        marks->first = *cell;
        marks->first_line = reader->row.start.line;
    }
    if (number->mark != marks->mark) {
        qf_reject(error, "'%s' and '%s' on line %zu mix decimal points and commas",
                  excerpt(cell).text, excerpt(&marks->first).text, marks->first_line);
        return qf_hint(error, "use one decimal mark, and no thousands separator");
    }
    marks->settled |= !number->may_be_group;
    if (!marks->settled) {
        note_marks_elsewhere(reader);
    }
    return true;
}

static bool check_mark_is_decimal(const struct reader *reader, const char *file,
                                  struct qf_error *error)
{
    const struct marks *marks = &reader->marks;
    bool comma_is_usual = marks->comma_elsewhere || reader->layout.separator == ';';
    bool is_decimal = marks->mark == ',' ? comma_is_usual && !marks->point_elsewhere
                                         : marks->point_elsewhere || !marks->comma_elsewhere;
    if (!marks->mark || marks->settled || is_decimal) {
        return true;
    }
    qf_reject(error, "%s:%zu: the %s in '%s' could be a decimal mark or a thousands separator",
              file, marks->first_line, marks->mark == ',' ? "comma" : "point",
              excerpt(&marks->first).text);
    return qf_hint(error, "save the table with decimal points and no thousands separators");
}

static bool read_sample(struct reader *reader, GArray *samples, struct qf_error *error)
{
    if (!check_not_summary(reader, error) || !check_width(reader, error)) {
        return false;
    }
    const struct qf_cell *cell = &reader->row.cells[reader->layout.column];
    struct qf_number number;
    if (!qf_cell_number(cell, &number)) {
        return reject_cell(reader, cell, error);
    }
    if (!isfinite(number.value)) {
        qf_reject(error, "'%s' is too large for a double", excerpt(cell).text);
        return qf_hint(error, "give the samples in a larger unit");
    }
    if (samples->len >= QF_TABLE_MAX_SAMPLES) {
        return qf_reject(error, "this is past the limit of %d samples", QF_TABLE_MAX_SAMPLES);
    }
    g_array_append_val(samples, number.value);
    return note_mark(reader, cell, &number, error);
}

/* A line of just "" is how a table of one column writes an empty cell. */
static bool is_blank(const struct qf_row *row)
{
    return row->filled == 0 && !(row->count == 1 && row->cells[0].quoted);
}

static bool read_body(struct reader *reader, const char *file, GArray *samples,
                      struct qf_table_summary *summary, struct qf_error *error)
{
    unsigned before = samples->len;
    size_t blanks = 0;
    for (struct qf_table_position at = reader->layout.body; *at.text; at = reader->row.next) {
        if (!qf_row_split(&reader->row, at, reader->layout.separator, error)) {
            return qf_context(error, "%s:%zu", file, at.line);
        }
        if (is_blank(&reader->row)) {
            blanks += samples->len > before;
            continue;
        }
        if (!read_sample(reader, samples, error)) {
            return qf_context(error, "%s:%zu", file, at.line);
        }
        if (blanks && !summary->gaps) {
            summary->first_gap_line = at.line - blanks;
        }
        summary->gaps += blanks;
        blanks = 0;
    }
    if (samples->len == before) {
        qf_reject(error, "%s has a header but no samples", file);
        return qf_hint(error, "check that the run which wrote it came to its end");
    }
    return check_mark_is_decimal(reader, file, error);
}

bool qf_table_read(const char *text, const char *file, const char *column, GArray *samples,
                   struct qf_table_summary *summary, struct qf_error *error)
{
    *summary = (struct qf_table_summary){0};
    struct reader *reader = g_new0(struct reader, 1);
    bool read = qf_table_find_layout(&reader->layout, text, file, column, error) &&
                read_body(reader, file, samples, summary, error);
    if (read && reader->layout.header_line) {
        summary->name = qf_cell_text(&reader->layout.name);
        summary->is_name_guessed =
            qf_text_legacy_byte(reader->layout.name.start, reader->layout.name.size) != 0;
    }
    g_free(reader);
    return read;
}
