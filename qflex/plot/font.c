#include "qflex/plot/font.h"

#include <string.h>

#include "qflex/plot/markup.h"

#define ELLIPSIS "\u2026"

/* Helvetica's advances from the space to the tilde, in thousandths of the size. */
static const short advances[] = {
    278, 278, 355, 556, 556, 889, 667, 191, 333, 333, 389, 584, 278, 333,  278, 278, 556, 556, 556,
    556, 556, 556, 556, 556, 556, 556, 278, 278, 584, 584, 584, 556, 1015, 667, 667, 722, 722, 667,
    611, 778, 722, 278, 500, 667, 556, 833, 722, 778, 667, 778, 722, 667,  611, 722, 667, 944, 667,
    667, 611, 278, 278, 278, 469, 556, 333, 556, 556, 500, 556, 556, 278,  556, 556, 222, 222, 500,
    222, 833, 556, 556, 556, 556, 333, 500, 278, 556, 500, 722, 500, 500,  500, 334, 260, 334, 584};

static double advance_of(struct qf_font font, gunichar c)
{
    enum { PLUS_MINUS = 0xb1, TIMES = 0xd7, MINUS = 0x2212, FIRST_SYMBOL = 0x2190 };
    double advance = c >= ' ' && c <= '~'                          ? advances[c - ' ']
                     : c == PLUS_MINUS || c == TIMES || c == MINUS ? 584
                     : c < FIRST_SYMBOL                            ? 1000
                                                                   : 1300;
    return font.size * (font.is_bold ? 1.05 * advance + 45 : advance) / 1000;
}

double qf_font_width(struct qf_font font, const char *text)
{
    g_autofree char *visible = qf_markup_visible(text, false);
    double width = 0;
    for (const char *at = visible; *at; at = g_utf8_next_char(at)) {
        width += advance_of(font, g_utf8_get_char(at));
    }
    return width;
}

/* The end of what fits, which is at least one character. */
static const char *end_of_fit(struct qf_font font, const char *text, double width)
{
    const char *at = text;
    while (*at && ((width -= advance_of(font, g_utf8_get_char(at))) >= -1e-6 || at == text)) {
        at = g_utf8_next_char(at);
    }
    return at;
}

static const char *end_of_line(struct qf_font font, const char *text, double width)
{
    const char *end = end_of_fit(font, text, width);
    for (const char *at = end; *end && at > text; at--) {
        if (*at == ' ') {
            return at;
        }
    }
    for (const char *at = end; *end && at > text + (end - text) / 2; at--) {
        if (strchr("/,=_-.", at[-1])) {
            return at;
        }
    }
    return end;
}

static char *shorten(struct qf_font font, const char *text, double width)
{
    width -= qf_font_width(font, ELLIPSIS);
    const char *head_end = end_of_fit(font, text, width / 3), *tail = text + strlen(text);
    g_autofree char *head = g_strndup(text, (size_t)(head_end - text));
    width -= qf_font_width(font, head);
    while (tail > head_end &&
           (width -= advance_of(font, g_utf8_get_char(g_utf8_prev_char(tail)))) >= 0) {
        tail = g_utf8_prev_char(tail);
    }
    return g_strconcat(head, ELLIPSIS, tail, NULL);
}

char **qf_font_wrap(struct qf_font font, const char *text, double width, unsigned most_lines)
{
    g_autofree char *visible = qf_markup_visible(text, false);
    GPtrArray *lines = g_ptr_array_new();
    for (const char *at = g_strstrip(visible); *at; at += strspn(at, " ")) {
        const char *end = end_of_line(font, at, width);
        if (*end && lines->len + 1 >= most_lines) {
            g_ptr_array_add(lines, shorten(font, at, width));
            break;
        }
        g_ptr_array_add(lines, g_strndup(at, (size_t)(end - at)));
        at = end;
    }
    g_ptr_array_add(lines, NULL);
    return (char **)g_ptr_array_free(lines, false);
}
