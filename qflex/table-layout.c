#include "qflex/table-layout.h"

#include <string.h>

#include "base/spelling.h"
#include "base/text.h"
#include "qflex/table.h"

/* Those that are least likely to be part of a cell come first. */
#define SEPARATORS "\t;,|"

struct search {
    const char *file;
    char separators[sizeof SEPARATORS]; /* that this file may use */
    struct qf_table_position lines[QF_TABLE_MAX_TITLE_LINES];
    unsigned line_count;
    struct qf_row row; /* the one split last */
};

/* A first line such as `sep=;` is how a file tells a spreadsheet its separator. */
static void list_lines(struct search *search, const char *text)
{
    struct qf_table_position at = {text, 1};
    g_strlcpy(search->separators, SEPARATORS, sizeof search->separators);
    if (g_ascii_strncasecmp(text, "sep=", 4) == 0 && text[4] && strchr(SEPARATORS, text[4]) &&
        text[5] == '\n') {
        g_strlcpy(search->separators, text + 4, 2);
        at = (struct qf_table_position){text + 6, 2};
    }
    while (*at.text && search->line_count < QF_TABLE_MAX_TITLE_LINES) {
        search->lines[search->line_count++] = at;
        at.text = strchrnul(at.text, '\n');
        at.text += *at.text != '\0';
        at.line++;
    }
}

/* NumPy and gnuplot put the header in a comment. */
static bool is_comment(struct qf_table_position line)
{
    return line.text[0] == '#' && (line.text[1] == ' ' || line.text[1] == '\n');
}

/* A title need not be well formed, so a line that does not split is simply no header. */
static bool split(struct search *search, struct qf_table_position line, char separator)
{
    struct qf_error unused;
    line.text += is_comment(line);
    return qf_row_split(&search->row, line, separator, &unused);
}

/* Splits at the first separator that the line holds, if any, and returns that. */
static char split_somehow(struct search *search, struct qf_table_position line)
{
    for (const char *separator = search->separators; *separator; separator++) {
        if (split(search, line, *separator) && search->row.count > 1) {
            return *separator;
        }
    }
    if (!split(search, line, '\n')) {
        search->row.cells[0] = (struct qf_cell){line.text, strcspn(line.text, "\n"), false};
        search->row.count = search->row.filled = 1;
    }
    return '\n';
}

/* Also joins accents to their letters, which macOS keeps apart. */
static char *fold(const char *name)
{
    g_autofree char *folded = g_utf8_casefold(name, -1);
    return g_utf8_normalize(folded, -1, G_NORMALIZE_NFC);
}

/* How many cells bear the name, and the last of them. An exact match hides those in other case. */
static unsigned find_name(const struct qf_row *row, const char *name, unsigned *column)
{
    g_autofree char *folded_name = fold(name);
    unsigned exact = 0, loose = 0;
    for (unsigned i = 0; i < row->filled; i++) {
        g_autofree char *text = qf_cell_text(&row->cells[i]);
        g_autofree char *folded = fold(text);
        if (strcmp(text, name) == 0) {
            exact++;
            *column = i;
        } else if (!exact && g_strcmp0(folded, folded_name) == 0) {
            loose++;
            *column = i;
        }
    }
    return exact ? exact : loose;
}

static unsigned count_numbers(const struct qf_row *row)
{
    unsigned count = 0;
    for (unsigned i = 0; i < row->filled; i++) {
        struct qf_number number;
        count += qf_cell_number(&row->cells[i], &number);
    }
    return count;
}

static struct qf_table_layout layout_under(const struct qf_row *header, char separator,
                                           unsigned column)
{
    return (struct qf_table_layout){header->next, header->start.line,   separator, header->filled,
                                    column,       header->cells[column]};
}

/* Returns how many columns of this line bear the name. */
static unsigned try_header(struct search *search, struct qf_table_position line, const char *name,
                           struct qf_table_layout *layout)
{
    for (const char *separator = search->separators; *separator; separator++) {
        unsigned column = 0;
        unsigned matches =
            split(search, line, *separator) ? find_name(&search->row, name, &column) : 0;
        if (matches && count_numbers(&search->row) < search->row.filled) {
            *layout = layout_under(&search->row, *separator, column);
            return matches;
        }
    }
    return 0;
}

static bool holds_sample(struct search *search, struct qf_table_position line,
                         const struct qf_table_layout *layout)
{
    struct qf_number number;
    return split(search, line, layout->separator) && search->row.count > layout->column &&
           qf_cell_number(&search->row.cells[layout->column], &number);
}

static bool is_bare_number(struct search *search, struct qf_table_position line)
{
    return !is_comment(line) &&
           holds_sample(search, line, &(struct qf_table_layout){.separator = '\n'});
}

/* A title may hold the name too, so the header is the last such line above the first sample. */
static unsigned find_named_header(struct search *search, const char *name,
                                  struct qf_table_layout *layout)
{
    unsigned matches = 0;
    for (unsigned i = 0; i < search->line_count; i++) {
        struct qf_table_position line = search->lines[i];
        if (is_bare_number(search, line) || (matches && holds_sample(search, line, layout))) {
            break;
        }
        unsigned here = try_header(search, line, name, layout);
        matches = here ? here : matches;
    }
    return matches;
}

/* Sorting a file moves its header down, and the rows above must not pass for a title. */
static bool check_title(struct search *search, const struct qf_table_layout *layout,
                        struct qf_error *error)
{
    for (const struct qf_table_position *line = search->lines; line->line < layout->header_line;
         line++) {
        struct qf_number number;
        if (!is_comment(*line) && holds_sample(search, *line, layout) &&
            search->row.count >= layout->width && qf_cell_number(search->row.cells, &number)) {
            qf_reject(error, "%s:%zu: this row of numbers is above the header on line %zu",
                      search->file, line->line, layout->header_line);
            return qf_hint(error, "move the header to the top, or remove the row");
        }
    }
    return true;
}

/* A sample that is damaged or missing must not pass for a header. */
static bool is_like_sample(const struct qf_cell *cell)
{
    static const char *const missing[] = {"nan",  "inf", "infinity", "na",    "n/a", "null",
                                          "none", "nil", "missing",  "error", NULL};
    g_autofree char *text = qf_cell_text(cell);
    const char *at = text, *end = at + strlen(text);
    while (at < end && !g_unichar_isalnum(g_utf8_get_char(at))) {
        at = g_utf8_next_char(at);
    }
    if (at == end) {
        return g_utf8_strlen(text, -1) <
               3; /* a dash or a question mark; anything longer is a rule */
    }
    bool is_sheet_error = *cell->start == '#' && g_ascii_isupper(cell->start[1]); /* #DIV/0! */
    struct qf_cell word = {at, (size_t)(end - at), false};
    return g_unichar_isdigit(g_utf8_get_char(at)) || is_sheet_error ||
           qf_cell_is_among(&word, missing);
}

static bool holds_data(const struct qf_row *row)
{
    return row->filled == 1 ? is_like_sample(&row->cells[0]) : count_numbers(row) > 0;
}

static bool reject_columns(const struct search *search, const char *column, struct qf_error *error)
{
    const struct qf_row *header = &search->row;
    g_autoptr(GString) names = g_string_new(NULL);
    struct qf_spelling nearest = {.word = column ? column : QF_TABLE_DEFAULT_COLUMN};
    bool is_guessed = false;
    for (unsigned i = 0; i < header->filled; i++) {
        g_autofree char *name = qf_cell_text(&header->cells[i]);
        qf_spelling_offer(&nearest, name);
        is_guessed |= qf_text_legacy_byte(header->cells[i].start, header->cells[i].size) != 0;
        if (names->len > sizeof error->message / 2) {
            g_string_append(names, i + 1 == header->filled ? ", ..." : "");
        } else if (*name) {
            g_string_append_printf(names, "%s%s", names->len ? ", " : "",
                                   qf_text_excerpt(name).text);
        }
    }
    qf_reject(error, "%s:%zu: there is no column '%s'; the columns are: %s", search->file,
              header->start.line, qf_text_excerpt(nearest.word).text, names->str);
    if (is_guessed && !g_str_is_ascii(nearest.word)) {
        return qf_hint(error, "the file is not UTF-8, so the names were read as Windows-1252; save "
                              "it as UTF-8");
    }
    if (*nearest.best) {
        return qf_hint(error, "did you mean --column '%s'?", qf_text_excerpt(nearest.best).text);
    }
    return qf_hint(error, "choose one with --column NAME; commas, semicolons or tabs part them");
}

/* The only cell of the row that is not empty, or the number of cells if there are several. */
static unsigned only_cell(const struct qf_row *row)
{
    unsigned first = 0;
    while (row->cells[first].size == 0) {
        first++;
    }
    return first + 1 == row->filled ? first : row->count;
}

static bool has_lone_number(struct search *search)
{
    for (unsigned i = 0; i < search->line_count; i++) {
        if (is_bare_number(search, search->lines[i]) &&
            split_somehow(search, search->lines[i]) == '\n') {
            return true;
        }
    }
    return false;
}

static bool use_bare_column(struct search *search, struct qf_table_position first,
                            const char *column, struct qf_table_layout *layout,
                            struct qf_error *error)
{
    char separator = split_somehow(search, first);
    if (separator == ',' && is_bare_number(search, first) && has_lone_number(search)) {
        separator = '\n'; /* the comma is a decimal mark, as other lines have one cell */
    }
    if (!split(search, first, separator)) {
        split_somehow(search, first);
    }
    unsigned index = only_cell(&search->row);
    if (index == search->row.count) {
        qf_reject(error, "%s:%zu: there are several cells on the line, but no header above it",
                  search->file, first.line);
        return qf_hint(error, "add a line that names the columns; if the comma is a decimal "
                              "mark, add a line with one name");
    }
    if (column) {
        qf_reject(error, "%s has no header, so it has no column '%s'", search->file,
                  qf_text_excerpt(column).text);
        return qf_hint(error, "leave out --column, or add the name as the first line");
    }
    /* An empty cell above the first number belongs to the body, which refuses it. */
    const struct qf_table_position *above = search->lines + (first.line - search->lines->line);
    if (above > search->lines && g_str_has_prefix(above[-1].text, "\"\"\n")) {
        first = above[-1];
    }
    *layout = (struct qf_table_layout){first, 0, separator, index + 1, index, {"", 0, false}};
    return true;
}

/* Such as "4 cores", if a blank line and more text follow it. */
static bool is_numbered_title(struct search *search, const struct qf_table_position *line)
{
    if (line + 2 >= search->lines + search->line_count || count_numbers(&search->row) > 0) {
        return false;
    }
    split_somehow(search, line[1]);
    bool is_set_apart = search->row.filled == 0;
    split_somehow(search, line[2]);
    return is_set_apart && search->row.filled > 0 && !holds_data(&search->row);
}

/* With no name to go by, the header is the last line of text above the first sample. */
static bool find_only_column(struct search *search, const char *column,
                             struct qf_table_layout *layout, struct qf_error *error)
{
    const struct qf_table_position *header = NULL, *title = NULL;
    const struct qf_table_position *line = search->lines, *end = line + search->line_count;
    for (; line < end; line++) {
        split_somehow(search, *line);
        if (is_comment(*line) || search->row.filled == 0) {
            continue;
        }
        if (holds_data(&search->row) && !is_numbered_title(search, line)) {
            break;
        }
        title = header == line - 1 && *header->text != '#' ? header : NULL;
        header = line;
    }
    if (line == end) {
        qf_reject(error,
                  search->line_count < QF_TABLE_MAX_TITLE_LINES
                      ? "%s holds no samples"
                      : "%s holds no samples in its first %d lines",
                  search->file, QF_TABLE_MAX_TITLE_LINES);
        return qf_hint(error, "give a column of numbers, or CSV or TSV with a header");
    }
    if (!header) {
        return use_bare_column(search, *line, column, layout, error);
    }
    char separator = split_somehow(search, *header);
    unsigned index = only_cell(&search->row);
    if (column || index == search->row.count) {
        return reject_columns(search, column, error);
    }
    if (title && line == header + 1) {
        qf_reject(error, "%s:%zu: this could be a header under a title, or text among the samples",
                  search->file, header->line);
        return qf_hint(error, "if it is the header, name it with --column; if not, remove it");
    }
    *layout = layout_under(&search->row, separator, index);
    return true;
}

/* Dashes under a header, as in a report or a Markdown table. */
static bool is_rule(const char *line)
{
    size_t size = strspn(line, "-=+: " SEPARATORS);
    return (line[size] == '\n' || line[size] == '\0') &&
           (g_strstr_len(line, (gssize)size, "---") || g_strstr_len(line, (gssize)size, "==="));
}

static bool could_be_in_column(struct search *search, struct qf_table_position line)
{
    return !is_rule(line.text) && split(search, line, '\n') &&
           (search->row.filled == 0 || holds_data(&search->row));
}

/* A preamble may hold any text, if a name and a rule part it from one column. NIST's sets do so. */
static bool find_ruled_column(struct search *search, const char *column,
                              struct qf_table_layout *layout)
{
    unsigned first = 0;
    while (first < search->line_count && !is_bare_number(search, search->lines[first])) {
        first++;
    }
    /* A damaged first sample belongs to the body, which refuses it with its line. */
    unsigned rule = first < search->line_count ? first : 0;
    while (rule > 0 && could_be_in_column(search, search->lines[rule])) {
        rule--;
    }
    if (rule == 0 || !is_rule(search->lines[rule].text)) {
        return false;
    }
    unsigned header = rule;
    do {
        split_somehow(search, search->lines[--header]);
    } while (header > 0 && search->row.filled == 0);
    if (search->row.filled != 1 || holds_data(&search->row)) {
        return false;
    }
    struct qf_cell *name = search->row.cells;
    if (name->size > strlen("Data: ") && g_ascii_strncasecmp(name->start, "Data: ", 6) == 0) {
        *name = (struct qf_cell){name->start + 6, name->size - 6, name->quoted};
    }
    unsigned index;
    *layout = (struct qf_table_layout){
        search->lines[rule + 1], search->lines[header].line, '\n', 1, 0, *name};
    return !column || find_name(&search->row, column, &index);
}

static void skip_rule(struct qf_table_layout *layout)
{
    if (is_rule(layout->body.text)) {
        const char *end = strchrnul(layout->body.text, '\n');
        layout->body = (struct qf_table_position){end + (*end != '\0'), layout->body.line + 1};
    }
}

bool qf_table_find_layout(struct qf_table_layout *layout, const char *text, const char *file,
                          const char *column, struct qf_error *error)
{
    g_autofree struct search *search = g_new0(struct search, 1);
    search->file = file;
    list_lines(search, text);
    const char *name = column ? column : QF_TABLE_DEFAULT_COLUMN;
    unsigned matches = find_named_header(search, name, layout);
    if (matches > 1) {
        qf_reject(error, "%s:%zu: %u columns are named '%s'", file, layout->header_line, matches,
                  qf_text_excerpt(name).text);
        return qf_hint(error, "rename all but one");
    }
    if (matches) {
        skip_rule(layout);
        return check_title(search, layout, error);
    }
    return find_ruled_column(search, column, layout) ||
           find_only_column(search, column, layout, error);
}
