#include "qflex/compare/sheet.h"

#include <string.h>

#include "qflex/plot/markup.h"
#include "qflex/progress.h"

struct table {
    GArray *columns; /* of struct qf_page_column */
    GPtrArray *cells;
};

struct qf_sheet {
    GStringChunk *texts; /* owns every string; each is visible and has one line */
    const char *title;
    GPtrArray *facts; /* a label, its text, and so on */
    GArray *tables;
    GPtrArray *warnings;
};

static char *keep(struct qf_sheet *sheet, const char *text)
{
    g_autofree char *visible = qf_markup_visible(text, false);
    return g_string_chunk_insert(sheet->texts, visible);
}

#define KEEP_FORMATTED(kept, sheet, format)                          \
    do {                                                             \
        va_list arguments;                                           \
        va_start(arguments, format);                                 \
        g_autofree char *text = g_strdup_vprintf(format, arguments); \
        va_end(arguments);                                           \
        (kept) = keep(sheet, text);                                  \
    } while (false)

struct qf_sheet *qf_sheet_new(const char *title, ...)
{
    struct qf_sheet *sheet = g_new(struct qf_sheet, 1);
    *sheet = (struct qf_sheet){g_string_chunk_new(4096), NULL, g_ptr_array_new(),
                               g_array_new(false, false, sizeof(struct table)), g_ptr_array_new()};
    KEEP_FORMATTED(sheet->title, sheet, title);
    return sheet;
}

static struct table *table_at(const struct qf_sheet *sheet, size_t index)
{
    return &g_array_index(sheet->tables, struct table, index);
}

void qf_sheet_free(struct qf_sheet *sheet)
{
    for (size_t i = 0; i < sheet->tables->len; i++) {
        g_array_unref(table_at(sheet, i)->columns);
        g_ptr_array_unref(table_at(sheet, i)->cells);
    }
    g_array_unref(sheet->tables);
    g_ptr_array_unref(sheet->facts);
    g_ptr_array_unref(sheet->warnings);
    g_string_chunk_free(sheet->texts);
    g_free(sheet);
}

void qf_sheet_fact(struct qf_sheet *sheet, const char *label, const char *format, ...)
{
    char *fact;
    KEEP_FORMATTED(fact, sheet, format);
    g_ptr_array_add(sheet->facts, keep(sheet, label));
    g_ptr_array_add(sheet->facts, fact);
}

void qf_sheet_table(struct qf_sheet *sheet)
{
    struct table table = {g_array_new(false, false, sizeof(struct qf_page_column)),
                          g_ptr_array_new()};
    g_array_append_val(sheet->tables, table);
}

void qf_sheet_column(struct qf_sheet *sheet, const char *title, bool is_number)
{
    struct qf_page_column column = {keep(sheet, title), is_number};
    g_array_append_val(table_at(sheet, sheet->tables->len - 1)->columns, column);
}

void qf_sheet_cell(struct qf_sheet *sheet, const char *format, ...)
{
    char *cell;
    KEEP_FORMATTED(cell, sheet, format);
    g_ptr_array_add(table_at(sheet, sheet->tables->len - 1)->cells, cell);
}

void qf_sheet_add_warnings(struct qf_sheet *sheet, const json_t *warnings)
{
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const char *warning = json_string_value(json_array_get(warnings, i));
        if (warning) {
            g_ptr_array_add(sheet->warnings, keep(sheet, warning));
        }
    }
}

static const struct qf_page_column *column_of(const struct table *table, size_t place)
{
    return &g_array_index(table->columns, struct qf_page_column, place % table->columns->len);
}

/* The titles have the first places, and the cells those after. */
static const char *text_at(const struct table *table, size_t place)
{
    size_t width = table->columns->len;
    return place < width ? column_of(table, place)->title : table->cells->pdata[place - width];
}

static void print_table(const struct table *table)
{
    size_t width = table->columns->len, places = width + table->cells->len;
    long *widths = g_new0(long, width);
    for (size_t i = 0; i < places; i++) {
        widths[i % width] = MAX(widths[i % width], g_utf8_strlen(text_at(table, i), -1));
    }
    g_autoptr(GString) line = g_string_new(NULL);
    for (size_t i = 0; i < places; i++) {
        const char *text = text_at(table, i);
        int room = (int)(widths[i % width] - g_utf8_strlen(text, -1));
        int before = column_of(table, i)->is_number ? room : 0;
        g_string_append_printf(line, "%*s%s%*s  ", before, "", text, room - before, "");
        if ((i + 1) % width == 0) {
            puts(g_strchomp(line->str));
            g_string_truncate(line, 0);
        }
    }
    g_free(widths);
}

char *qf_sheet_facts_text(const struct qf_sheet *sheet)
{
    GString *text = g_string_new(NULL);
    g_string_printf(text, "%s\n", sheet->title);
    for (size_t i = 0; i < sheet->facts->len; i += 2) {
        g_string_append_printf(text, "  %-12s %s\n", (char *)sheet->facts->pdata[i],
                               (char *)sheet->facts->pdata[i + 1]);
    }
    return g_string_free(text, false);
}

char *qf_sheet_warnings_text(const struct qf_sheet *sheet)
{
    GString *text = g_string_new(NULL);
    for (size_t i = 0; i < sheet->warnings->len; i++) {
        g_string_append_printf(text, "warning: %s\n", (char *)sheet->warnings->pdata[i]);
    }
    return g_string_free(text, false);
}

void qf_sheet_print(const struct qf_sheet *sheet, bool with_results)
{
    for (size_t i = 0; i < sheet->warnings->len; i++) {
        qf_warn("%s", (char *)sheet->warnings->pdata[i]);
    }
    g_autofree char *facts = qf_sheet_facts_text(sheet);
    fputs(with_results ? facts : "", stdout);
    for (size_t i = 0; with_results && i < sheet->tables->len; i++) {
        if (table_at(sheet, i)->cells->len > 0) {
            putchar('\n');
            print_table(table_at(sheet, i));
        }
    }
}

/* An underscore within a word is no emphasis, so names such as l2_mpki read as they are. */
static void append_markdown(GString *out, const char *before, const char *text, const char *after)
{
    g_string_append(out, before);
    for (const char *at = text; *at; at++) {
        bool in_word = at > text && g_ascii_isalnum(at[-1]) && g_ascii_isalnum(at[1]);
        if (strchr("\\`*[]<>|&~#$", *at) || (*at == '_' && !in_word)) {
            g_string_append_c(out, '\\');
        }
        g_string_append_c(out, *at);
    }
    g_string_append(out, after);
}

static void append_markdown_table(GString *out, const struct table *table)
{
    size_t width = table->columns->len;
    g_string_append_c(out, '\n');
    for (size_t i = 0; i < width + table->cells->len; i++) {
        append_markdown(out, "| ", text_at(table, i), (i + 1) % width == 0 ? " |\n" : " ");
        for (size_t column = 0; i + 1 == width && column < width; column++) {
            g_string_append(out, column_of(table, column)->is_number ? "|--:" : "|---");
            g_string_append(out, column + 1 == width ? "|\n" : "");
        }
    }
}

char *qf_sheet_markdown(const struct qf_sheet *sheet)
{
    GString *out = g_string_new(NULL);
    append_markdown(out, "### ", sheet->title, "\n\n");
    for (size_t i = 0; i < sheet->facts->len; i += 2) {
        append_markdown(out, "- **", sheet->facts->pdata[i], "**: ");
        append_markdown(out, "", sheet->facts->pdata[i + 1], "\n");
    }
    for (size_t i = 0; i < sheet->warnings->len; i++) {
        append_markdown(out, "\n> **Warning**: ", sheet->warnings->pdata[i], "\n");
    }
    for (size_t i = 0; i < sheet->tables->len; i++) {
        if (table_at(sheet, i)->cells->len > 0) {
            append_markdown_table(out, table_at(sheet, i));
        }
    }
    return g_string_free(out, false);
}

static void add_table(struct qf_page *page, const struct qf_page_column *columns, size_t width,
                      const GPtrArray *cells)
{
    if (cells->len > 0) {
        qf_page_table(page, columns, width);
    }
    for (size_t i = 0; i < cells->len; i++) {
        qf_page_cell(page, "%s", (char *)cells->pdata[i]);
    }
}

struct qf_page *qf_sheet_page(const struct qf_sheet *sheet, const char *headline)
{
    static const struct qf_page_column untitled[2] = {{0}};
    struct qf_page *page = qf_page_new(sheet->title);
    if (headline) {
        qf_page_paragraph(page, QF_TONE_RESULT, "%s", headline);
    }
    for (size_t i = 0; i < sheet->warnings->len; i++) {
        qf_page_paragraph(page, QF_TONE_WARNING, "Warning: %s.", (char *)sheet->warnings->pdata[i]);
    }
    add_table(page, untitled, 2, sheet->facts);
    for (size_t i = 0; i < sheet->tables->len; i++) {
        const struct table *table = table_at(sheet, i);
        add_table(page, column_of(table, 0), table->columns->len, table->cells);
    }
    return page;
}
