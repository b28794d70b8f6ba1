#include "qflex/plot/markup.h"

static bool is_hidden(gunichar c)
{
    bool reorders = (c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069);
    bool is_no_character = (c >= 0xfdd0 && c <= 0xfdef) || (c & 0xfffe) == 0xfffe;
    return g_unichar_iscntrl(c) || reorders || is_no_character;
}

char *qf_markup_visible(const char *text, bool keep_lines)
{
    GString *out = g_string_new(NULL);
    while (*text) {
        gunichar c = g_utf8_get_char_validated(text, -1);
        if (!g_unichar_validate(c)) {
            g_string_append_printf(out, "\\x%02x", (unsigned char)*text++);
            continue;
        }
        if (!is_hidden(c) || (keep_lines && (c == '\n' || c == '\t'))) {
            g_string_append_unichar(out, c);
        } else {
            g_string_append_printf(out, c < 0x80 ? "\\x%02x" : "\\u%04x", c);
        }
        text = g_utf8_next_char(text);
    }
    return g_string_free(out, false);
}

void qf_markup_append(GString *out, const char *text)
{
    g_autofree char *visible = qf_markup_visible(text, true);
    g_autofree char *escaped = g_markup_escape_text(visible, -1);
    g_string_append(out, escaped);
}
