#include "qflex/report/page.h"

#include "base/file.h"
#include "qflex/plot/markup.h"
#include "qflex/progress.h"
#include "qflex/report/files.h"

static const char style[] =
    "body{font:15px/1.45 " QF_FONT_FAMILIES ";color:#111;background:#fff;max-width:920px;"
    "margin:0 auto;padding:24px 20px 48px;overflow-wrap:anywhere}\n"
    "h1{font-size:1.55em;line-height:1.25;margin:0 0 .6em}\n"
    "h2{font-size:1.2em;margin:1.7em 0 .6em;padding-bottom:.2em;border-bottom:1px solid #999}\n"
    "p{margin:.6em 0}\n"
    ".result{font-size:1.7em;font-weight:bold;line-height:1.25;margin:.3em 0;color:#14568f}\n"
    ".good,.warning{padding:.45em .8em;border:1px solid #13704f;background:#f0f8f4}\n"
    ".warning{border-color:#b5400f;border-left-width:8px;background:#fdf4ee}\n"
    ".quote{font:1.07em/1.45 Times New Roman,Liberation Serif,serif;padding:.2em 1em;"
    "border-left:3px solid #999}\n"
    ".aside,figcaption{font-size:.87em;color:#333}\n"
    "table{border-collapse:collapse;margin:.8em 0;font-size:.93em;width:100%}\n"
    "th,td{text-align:left;vertical-align:top;padding:.22em .6em;border-bottom:1px solid #ddd}\n"
    "thead th{border-bottom:1px solid #111;vertical-align:bottom}\n"
    "th,.short{overflow-wrap:normal}\n"
    "tbody th{width:11em}\n"
    ".number{text-align:right;font-variant-numeric:tabular-nums}\n"
    "td.number{white-space:nowrap}\n"
    "pre{font:.8em/1.4 Liberation Mono,Menlo,Consolas,monospace;white-space:pre-wrap;"
    "columns:22em;column-rule:1px solid #ddd;margin:.8em 0}\n"
    ".figures{display:flex;flex-wrap:wrap;justify-content:space-between;align-items:flex-start}\n"
    "figure{margin:.8em 0;width:47.62%;box-sizing:border-box}\n"
    "figure.wide{width:100%}\n"
    "figure.missing{border:1px dashed #666;padding:1em}\n"
    "svg{display:block;width:100%;height:auto;margin-bottom:.3em}\n"
    "@media screen and (max-width:640px){figure{width:100%}table{display:block;overflow-x:auto}}\n"
    "@page{margin:15mm}\n"
    "@media print{body{font-size:9.5pt;max-width:504pt;padding:0}"
    "figure,.figures,tr,.good,.warning,.quote{break-inside:avoid}"
    "h1,h2{break-after:avoid}svg{max-height:215mm}.result{color:#000}}\n";

struct figure {
    char *name, *svg;
};

struct qf_page {
    GString *html;
    const char *closing;   /* of the table or the pair of figures that is open, or NULL */
    GArray *columns;       /* of the table that is open: whether each holds numbers */
    bool has_row_titles;   /* since its columns have none */
    size_t cell_count;     /* in it so far */
    bool awaits_neighbour; /* the last figure has room beside it */
    GArray *figures;
};

static void close_block(struct qf_page *page)
{
    if (page->columns->len > 0 && page->cell_count % page->columns->len != 0) {
        qf_bug("a table's last row lacks cells");
    }
    g_string_append(page->html, page->closing ? page->closing : "");
    g_array_set_size(page->columns, 0);
    page->closing = NULL;
    page->awaits_neighbour = false;
}

static void add_element(struct qf_page *page, const char *name, const char *class, const char *text)
{
    g_string_append_printf(page->html, class ? "<%s class=\"%s\">" : "<%s>", name, class);
    qf_markup_append(page->html, text);
    g_string_append_printf(page->html, "</%s>\n", name);
}

/* Declares `text`, from the arguments that follow `format`. */
#define FORMAT_TEXT(format)                                      \
    va_list arguments;                                           \
    va_start(arguments, format);                                 \
    g_autofree char *text = g_strdup_vprintf(format, arguments); \
    va_end(arguments)

struct qf_page *qf_page_new(const char *title)
{
    struct qf_page *page = g_new0(struct qf_page, 1);
    page->columns = g_array_new(false, false, sizeof(bool));
    page->figures = g_array_new(false, false, sizeof(struct figure));
    /* The empty icon spares a browser a request that would fail. */
    page->html =
        g_string_new("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
                     "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
                     "style-src 'unsafe-inline'; img-src data:\">\n"
                     "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                     "<link rel=\"icon\" href=\"data:,\">\n");
    add_element(page, "title", NULL, title);
    g_string_append_printf(page->html, "<style>\n%s</style>\n</head>\n<body>\n", style);
    add_element(page, "h1", NULL, title);
    return page;
}

void qf_page_free(struct qf_page *page)
{
    for (size_t i = 0; i < page->figures->len; i++) {
        g_free(g_array_index(page->figures, struct figure, i).name);
        g_free(g_array_index(page->figures, struct figure, i).svg);
    }
    g_array_unref(page->figures);
    g_array_unref(page->columns);
    g_string_free(page->html, true);
    g_free(page);
}

void qf_page_heading(struct qf_page *page, const char *text)
{
    close_block(page);
    add_element(page, "h2", NULL, text);
}

void qf_page_paragraph(struct qf_page *page, enum qf_tone tone, const char *format, ...)
{
    static const char *const classes[] = {NULL, "result", "good", "warning", "quote", "aside"};
    FORMAT_TEXT(format);
    close_block(page);
    add_element(page, "p", classes[tone], text);
}

void qf_page_listing(struct qf_page *page, const char *text)
{
    close_block(page);
    add_element(page, "pre", NULL, text);
}

void qf_page_table(struct qf_page *page, const struct qf_page_column *columns, size_t count)
{
    close_block(page);
    page->has_row_titles = !columns[0].title;
    page->cell_count = 0;
    page->closing = "</tbody>\n</table>\n";
    g_string_append(page->html, page->has_row_titles ? "<table>\n" : "<table>\n<thead>\n<tr>\n");
    for (size_t i = 0; i < count; i++) {
        g_array_append_val(page->columns, columns[i].is_number);
        if (!page->has_row_titles) {
            add_element(page, "th", columns[i].is_number ? "number" : "short", columns[i].title);
        }
    }
    g_string_append(page->html, page->has_row_titles ? "<tbody>\n" : "</tr>\n</thead>\n<tbody>\n");
}

void qf_page_cell(struct qf_page *page, const char *format, ...)
{
    enum { SHORT_BYTES = 26 }; /* a word so long is not broken to make room for other columns */
    FORMAT_TEXT(format);
    if (page->columns->len == 0) {
        qf_bug("a cell has no table");
    }
    size_t column = page->cell_count++ % page->columns->len;
    const char *class = g_array_index(page->columns, bool, column) ? "number"
                        : strlen(text) <= SHORT_BYTES              ? "short"
                                                                   : NULL;
    g_string_append(page->html, column == 0 ? "<tr>\n" : "");
    add_element(page, column == 0 && page->has_row_titles ? "th" : "td", class, text);
    g_string_append(page->html, column + 1 == page->columns->len ? "</tr>\n" : "");
}

/* Each row of figures is a block of its own, so that print can break between rows. */
static void make_room(struct qf_page *page, bool is_wide)
{
    bool is_second = page->awaits_neighbour && !is_wide;
    if (!is_second) {
        close_block(page);
        g_string_append(page->html, "<div class=\"figures\">\n");
        page->closing = "</div>\n";
    }
    page->awaits_neighbour = !is_wide && !is_second;
}

void qf_page_figure(struct qf_page *page, const char *name, struct qf_plot *plot,
                    const char *caption, ...)
{
    FORMAT_TEXT(caption);
    bool is_wide = qf_plot_width_of(plot) == QF_PLOT_PAGE;
    struct figure figure = {g_strdup(name), qf_plot_svg(plot)};
    qf_plot_free(plot);
    g_array_append_val(page->figures, figure);
    make_room(page, is_wide);
    g_string_append_printf(page->html, "<figure id=\"%s\"%s>\n%s<figcaption><b>Figure %u.</b> ",
                           name, is_wide ? " class=\"wide\"" : "", figure.svg, page->figures->len);
    qf_markup_append(page->html, text);
    g_string_append_printf(page->html,
                           " <i>" QF_REPORT_PLOTS "/%s.svg</i></figcaption>\n</figure>\n", name);
}

void qf_page_missing_figure(struct qf_page *page, const char *title, const char *reason, ...)
{
    FORMAT_TEXT(reason);
    make_room(page, false);
    g_string_append(page->html, "<figure class=\"missing\">\n");
    add_element(page, "b", NULL, title);
    add_element(page, "figcaption", NULL, text);
    g_string_append(page->html, "</figure>\n");
}

char *qf_page_html(struct qf_page *page)
{
    close_block(page);
    return g_strconcat(page->html->str, "</body>\n</html>\n", NULL);
}

static bool write_plots(const struct qf_page *page, const char *folder, struct qf_error *error)
{
    g_autofree char *plots = g_build_filename(folder, QF_REPORT_PLOTS, NULL);
    if (!qf_report_may_enter(plots)) {
        qf_warn("%s is a file or a link, so the report's plots are not saved as files", plots);
        return true;
    }
    for (size_t i = 0; i < page->figures->len; i++) {
        const struct figure *figure = &g_array_index(page->figures, struct figure, i);
        g_autofree char *path = g_strdup_printf("%s/%s.svg", plots, figure->name);
        g_autofree char *markup =
            g_strconcat("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n", figure->svg, NULL);
        if (!qf_report_may_write(path)) {
            qf_warn("%s was edited, or is not qflex's, so it is kept and may not show these "
                    "results; move it away to get the new plot",
                    path);
        } else if (!qf_folder_make(plots, error) || !qf_report_write_sealed(path, markup, error)) {
            return false;
        }
    }
    return true;
}

bool qf_page_write(struct qf_page *page, const char *folder, struct qf_error *error)
{
    g_autofree char *path = g_build_filename(folder, QF_REPORT_PAGE, NULL);
    if (!qf_report_may_write(path)) {
        qf_reject(error,
                  "%s was edited, or is not qflex's, so it is kept and may not show these "
                  "results",
                  path);
        return qf_hint(error, "move it away, then run `qflex report` on the folder");
    }
    g_autofree char *html = qf_page_html(page);
    if (!qf_report_remove(folder, error) || !write_plots(page, folder, error) ||
        !qf_report_write_sealed(path, html, error)) {
        error->status = QF_FAILED;
        return false;
    }
    return true;
}

bool qf_page_publish(struct qf_page *page, const char *folder, struct qf_error *error)
{
    if (qf_page_write(page, folder, error)) {
        g_autofree char *path = g_build_filename(folder, QF_REPORT_PAGE, NULL);
        qf_say("report: %s", path);
        return true;
    }
    if (error->status == QF_BAD_INPUT) {
        qf_warn("%s; %s", error->message, error->hint);
        return true;
    }
    return false;
}
