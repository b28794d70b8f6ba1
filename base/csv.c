#include "base/csv.h"

#include <stdbool.h>
#include <string.h>

void qf_csv_append_cell(GString *csv, const char *text)
{
    char first = text[strspn(text, " \n")];
    bool is_formula = first != '\0' && strchr("=+-@\t\r", first);
    bool is_quoted = strpbrk(text, ",;|\"\t\r\n") || *text == ' ' || g_str_has_suffix(text, " ");
    g_string_append(csv, is_quoted ? "\"" : "");
    g_string_append(csv, is_formula ? "'" : "");
    for (; *text; text++) {
        g_string_append(csv, *text == '"' ? "\"" : "");
        g_string_append_c(csv, *text);
    }
    g_string_append(csv, is_quoted ? "\"" : "");
}
