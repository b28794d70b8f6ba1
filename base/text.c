#include "base/text.h"

#include <errno.h>
#include <glib.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/units.h"

#define UTF8_MARK "\xef\xbb\xbf"

/* In the last private-use plane. A legacy byte is this plus its value. */
#define LEGACY_BASE 0x10fe00U

/* What a file starts with. In `bytes`, '?' stands for any byte but NUL. */
struct signature {
    const char *bytes;
    size_t size;
    const char *name;
};

/* Without a mark, the NULs of a first character in ASCII tell the encoding. */
static const struct signature wide_encodings[] = {
    {"\xff\xfe\0\0", 4, "UTF-32LE"}, {"\0\0\xfe\xff", 4, "UTF-32BE"}, {"\xff\xfe", 2, "UTF-16LE"},
    {"\xfe\xff", 2, "UTF-16BE"},     {"?\0\0\0", 4, "UTF-32LE"},      {"\0\0\0?", 4, "UTF-32BE"},
    {"?\0?\0", 4, "UTF-16LE"},       {"\0?\0?", 4, "UTF-16BE"},       {NULL, 0, NULL},
};

static const struct signature containers[] = {
    {"PK\3\4", 4, "a zip archive or a spreadsheet"},
    {"\xd0\xcf\x11\xe0", 4, "a spreadsheet or another office document"},
    {"\x1f\x8b", 2, "compressed with gzip"},
    {"\x28\xb5\x2f\xfd", 4, "compressed with zstd"},
    {"\xfd\x37zXZ", 5, "compressed with xz"},
    {NULL, 0, NULL},
};

static const char *recognise(const struct signature *known, const char *data, size_t size)
{
    for (; known->name; known++) {
        size_t i = 0;
        while (i < known->size && i < size &&
               (known->bytes[i] == '?' ? data[i] != '\0' : data[i] == known->bytes[i])) {
            i++;
        }
        if (i == known->size) {
            return known->name;
        }
    }
    return NULL;
}

static size_t line_at(const char *text, size_t offset)
{
    size_t line = 1;
    for (size_t i = 0; i < offset; i++) {
        line += text[i] == '\n' || (text[i] == '\r' && text[i + 1] != '\n');
    }
    return line;
}

static bool check_no_nul(const char *text, size_t size, const char *name, struct qf_error *error)
{
    size_t length = strlen(text);
    if (length == size) {
        return true;
    }
    qf_reject(error, "%s:%zu: there is a NUL byte, so this is not text", name,
              line_at(text, length));
    return qf_hint(error, "check that this is the file you meant, and that it is undamaged");
}

/* Also those that happen to form UTF-8, as pairs of bytes in the East Asian code pages can. */
static char *mark_legacy_bytes(const char *text)
{
    GString *marked = g_string_sized_new(strlen(text));
    for (const char *at = text + (g_str_has_prefix(text, UTF8_MARK) ? 3 : 0); *at; at++) {
        unsigned char byte = (unsigned char)*at;
        if (byte < 0x80) {
            g_string_append_c(marked, *at);
        } else {
            bool is_shared = byte == 0xa0 || byte == 0xb5 || byte == 0xd7;
            g_string_append_unichar(marked, is_shared ? byte : LEGACY_BASE + byte);
        }
    }
    return g_string_free(marked, false);
}

/* The legacy byte that the character at `text` stands for, or 0. */
static unsigned legacy_byte_at(const char *text)
{
    gunichar byte = *text == '\xf4' ? g_utf8_get_char_validated(text, -1) - LEGACY_BASE : 0;
    return byte >= 0x80 && byte <= 0xff ? byte : 0;
}

unsigned qf_text_legacy_byte(const char *text, size_t size)
{
    unsigned byte = 0;
    for (size_t i = 0; i < size && !byte; i++) {
        byte = legacy_byte_at(text + i);
    }
    return byte;
}

char *qf_text_as_windows_1252(const char *text)
{
    GString *result = g_string_new(NULL);
    while (*text) {
        char byte = (char)legacy_byte_at(text);
        if (!byte) {
            g_string_append_c(result, *text++);
            continue;
        }
        g_autofree char *character = g_convert(&byte, 1, "UTF-8", "CP1252", NULL, NULL, NULL);
        g_string_append(result, character ? character : "\ufffd"); /* five bytes mean nothing */
        text = g_utf8_next_char(text);
    }
    return g_string_free(result, false);
}

/* Drops the mark, also where joining files left one at a line's start, and mends line ends. */
static void normalise(char *text)
{
    if (!strchr(text, '\r') && !strstr(text, UTF8_MARK)) {
        return;
    }
    char *out = text;
    for (const char *in = text; *in;) {
        if (*in == '\r') {
            /* CR CR LF is what CRLF becomes when it is written in text mode on Windows. */
            in += in[1] == '\n' ? 2 : in[1] == '\r' && in[2] == '\n' ? 3 : 1;
            *out++ = '\n';
        } else if ((out == text || out[-1] == '\n') && strncmp(in, UTF8_MARK, 3) == 0) {
            in += 3;
        } else {
            *out++ = *in++;
        }
    }
    *out = '\0';
}

static char *convert(const char *data, size_t *size, const char *encoding, const char *name,
                     struct qf_error *error)
{
    size_t taken = 0, written = 0;
    g_autofree char *text =
        g_convert(data, (gssize)*size, "UTF-8", encoding, &taken, &written, NULL);
    if (text && taken == *size) {
        *size = written;
        return g_steal_pointer(&text);
    }
    g_autofree char *start =
        g_convert(data, (gssize)taken, "UTF-8", encoding, NULL, &written, NULL);
    qf_reject(error, "%s:%zu: the file starts as %s but does not go on so", name,
              start ? line_at(start, written) : 1, encoding);
    qf_hint(error, "check that it is whole, and save it as UTF-8");
    return NULL;
}

static bool check_not_packed(const char *data, size_t size, const char *name,
                             struct qf_error *error)
{
    const char *container = recognise(containers, data, size);
    if (container) {
        qf_reject(error, "%s is %s, not text", name, container);
        return qf_hint(error, "unpack it, or save it as plain text");
    }
    return true;
}

static bool check_not_fenced(const char *text, const char *name, struct qf_error *error)
{
    if (g_str_has_prefix(text, "```")) {
        qf_reject(error, "%s:1: this line is a Markdown code fence", name);
        return qf_hint(error, "remove it and the one that closes it");
    }
    return true;
}

/* Takes `data`, in which a NUL follows the `size` bytes, so that a large file needs no copy. */
static char *decode(char *data, size_t size, const char *name, struct qf_error *error)
{
    char *text = data;
    const char *encoding = recognise(wide_encodings, data, size);
    if (encoding) {
        text = convert(data, &size, encoding, name, error);
        g_free(data);
    }
    if (!text || !check_not_packed(text, size, name, error) ||
        !check_no_nul(text, size, name, error) || !check_not_fenced(text, name, error)) {
        g_free(text);
        return NULL;
    }
    if (size > 0 && text[size - 1] == '\x1a') {
        text[--size] = '\0'; /* Windows' copy command ends joined files with Ctrl-Z */
    }
    if (!g_utf8_validate_len(text, size, NULL)) {
        char *marked = mark_legacy_bytes(text);
        g_free(text);
        text = marked;
    }
    normalise(text);
    return text;
}

char *qf_text_decode(const void *data, size_t size, const char *name, struct qf_error *error)
{
    return decode(g_string_free(g_string_new_len(data, (gssize)size), false), size, name, error);
}

char *qf_text_read(const char *path, size_t limit, struct qf_error *error)
{
    GBytes *bytes = qf_file_read(path, limit, error);
    if (!bytes) {
        return NULL;
    }
    size_t size;
    char *data = g_bytes_unref_to_data(bytes, &size);
    data = g_realloc(data, size + 1);
    data[size] = '\0';
    return decode(data, size, path, error);
}

/* Opening /dev/stdin would fail where it is a socket or belongs to another user. */
char *qf_text_read_stdin(size_t limit, struct qf_error *error)
{
    struct stat status;
    bool is_too_large = fstat(fileno(stdin), &status) == 0 && S_ISREG(status.st_mode) &&
                        (size_t)(status.st_size - MIN(ftello(stdin), status.st_size)) > limit;
    g_autoptr(GString) data = g_string_new(NULL);
    char chunk[1 << 16];
    for (size_t size; !is_too_large && data->len <= limit &&
                      (size = fread(chunk, 1, sizeof chunk, stdin)) > 0;) {
        g_string_append_len(data, chunk, (gssize)size);
    }
    if (ferror(stdin)) {
        qf_reject(error, "cannot read " QF_STDIN_NAME ": %s", strerror(errno));
        return NULL;
    }
    size_t size = data->len;
    if (is_too_large || size > limit) {
        qf_reject(error, QF_STDIN_NAME " is larger than the limit of %s",
                  qf_format_bytes(limit).text);
        qf_hint(error, "check that this is the input you meant");
        return NULL;
    }
    return decode(g_string_free(g_steal_pointer(&data), false), size, QF_STDIN_NAME, error);
}

size_t qf_text_blank(const char *text)
{
    if ((unsigned char)*text < 0x80) {
        return *text == ' ' || *text == '\t';
    }
    gunichar character = g_utf8_get_char_validated(text, -1);
    bool blank = g_unichar_validate(character) && g_unichar_isspace(character);
    return blank ? (size_t)(g_utf8_next_char(text) - text) : 0;
}

char *qf_text_trim(char *text)
{
    for (size_t size; (size = qf_text_blank(text)) > 0;) {
        text += size;
    }
    char *end = text;
    for (char *at = text; *at;) {
        size_t size = qf_text_blank(at);
        at += MAX(size, 1);
        end = size ? end : at;
    }
    *end = '\0';
    return text;
}

struct qf_excerpt qf_text_excerpt(const char *text)
{
    struct qf_excerpt excerpt = {""};
    const size_t room = sizeof excerpt.text - sizeof "\\u10FFFF...";
    char *out = excerpt.text;
    while (*text && (size_t)(out - excerpt.text) < room) {
        gunichar character = g_utf8_get_char_validated(text, -1);
        if (!g_unichar_validate(character)) {
            out += sprintf(out, "\\x%02X", (unsigned char)*text++);
            continue;
        }
        if (legacy_byte_at(text)) {
            out += sprintf(out, "\\x%02X", legacy_byte_at(text));
        } else if (character == '\n' || character == '\t') {
            out = stpcpy(out, character == '\n' ? "\\n" : "\\t");
        } else if (character == ' ' || (g_unichar_isgraph(character) && !qf_text_blank(text))) {
            out += g_unichar_to_utf8(character, out);
        } else {
            out += sprintf(out, "\\u%04X", character);
        }
        text = g_utf8_next_char(text);
    }
    g_strlcpy(out, *text ? "..." : "", sizeof "...");
    return excerpt;
}
