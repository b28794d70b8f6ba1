#include "tests/fuzz/mutation.h"

#include "flexpoint/varint.h"
#include "qflex/study/recipe.h"

size_t (*fuzz_guided_mutator)(uint8_t *data, size_t size, size_t room);

uint64_t fuzz_number(GRand *random)
{
    uint64_t near = (UINT64_C(1) << fuzz_below(random, 64)) + fuzz_below(random, 3) - 1;
    const uint64_t numbers[] = {fuzz_below(random, 4), fuzz_below(random, 300), near, -near};
    return FUZZ_ANY(random, numbers);
}

void fuzz_splice(GByteArray *bytes, size_t at, size_t removed, const void *data, size_t size)
{
    g_array_remove_range((GArray *)bytes, (guint)at, (guint)MIN(removed, bytes->len - at));
    g_array_insert_vals((GArray *)bytes, (guint)at, data, (guint)size);
}

void fuzz_append_varint(GByteArray *bytes, uint64_t value)
{
    do {
        g_byte_array_append(bytes, &(uint8_t){(uint8_t)(value | (value > 0x7f ? 0x80 : 0))}, 1);
    } while (value >>= 7);
}

static void mutate_guided(GByteArray *bytes, bool keep_size)
{
    enum { GROWTH = 64 };
    guint size = bytes->len, room = keep_size ? size : size + GROWTH;
    g_byte_array_set_size(bytes, room);
    size_t changed = fuzz_guided_mutator(bytes->data, size, room);
    g_byte_array_set_size(bytes, keep_size ? size : (guint)changed);
}

void fuzz_mutate_bytes(GByteArray *bytes, GRand *random, bool keep_size)
{
    size_t at = fuzz_below(random, bytes->len);
    size_t width = (size_t)1 << fuzz_below(random, 4);
    uint64_t number = fuzz_number(random);
    if (bytes->len == 0 || (!keep_size && fuzz_one_in(random, 4))) {
        fuzz_splice(bytes, at, fuzz_below(random, 9), &number, fuzz_below(random, 9));
    } else if (fuzz_guided_mutator && g_rand_boolean(random)) {
        mutate_guided(bytes, keep_size);
    } else if (fuzz_one_in(random, 3)) {
        memcpy(bytes->data + at, &number, MIN(width, bytes->len - at));
    } else if (g_rand_boolean(random)) {
        bytes->data[at] ^= (uint8_t)(1 << fuzz_below(random, 8));
    } else {
        bytes->data[at] += (uint8_t)(fuzz_below(random, 9) - 4);
    }
}

/* clang-format off */
static const char *const words[] = {
    "", "0", "1", "-1", "0.5", "1e308", "-1e308", "1e-320", "nan", "inf", "1,5", "1.000,5", "1 000",
    "9223372036854775807", "18446744073709551615", "18446744073709551616", "64 KB", "4GiB", "10ms",
    "99%", "3000/s", "8x8", "0x0", "auto", "all", "null", "true", "false", "~", "[]", "{}", "[[1]]",
    "[1, 2]", "[gshare, bimodal counters=16]", "[qflex-load]", "{a: 1, b: 2}", "{a: 0}", "p99 < 1ms",
    "{\"=a,\\\"b\": 1}", "{a: 1, b: 1000, c: 1}", "&a [x]", "*a", "<<: *a", "!!binary x", "|", ">-",
    "---", "? ", "- ", "#", "\"\"", "\"", "'", "\"\\e[2J\"", "\"\\u001b[2J\"", "\"\\u009b2J\"",
    "\"\\u0000\"", "\x1b]0;x\a", "../../x", "/dev/zero", "%s%n", "=1+1", "<script>", ",", ";", "\t",
    "\r", "\n", "\xef\xbb\xbf", "\xff\xfe", "\xfe\xff", "\xc2\xa0", "\xe2\x88\x92", "\xe9", "sep=;"};
/* clang-format on */

static bool is_in(const char *set, uint8_t byte)
{
    return byte && strchr(set, byte);
}

/* The stretch around a random place that has none of `separators`. */
static size_t find_span(const GByteArray *text, const char *separators, GRand *random, size_t *size)
{
    size_t start = fuzz_below(random, text->len), end = start;
    while (start > 0 && !is_in(separators, text->data[start - 1])) {
        start--;
    }
    while (end < text->len && !is_in(separators, text->data[end])) {
        end++;
    }
    *size = end - start;
    return start;
}

void fuzz_mutate_text(GByteArray *text, GRand *random)
{
    const char *separators = fuzz_one_in(random, 4) ? "\n" : "\n\t ,;:[]{}";
    size_t size, at = find_span(text, separators, random, &size);
    size_t other_size, other = find_span(text, separators, random, &other_size);
    const char *word = FUZZ_ANY(random, words);
    if (text->len == 0 || fuzz_one_in(random, 3)) {
        fuzz_splice(text, at, fuzz_one_in(random, 4) ? 0 : size, word, strlen(word));
    } else if (g_rand_boolean(random)) {
        fuzz_mutate_bytes(text, random, false);
    } else if (fuzz_one_in(random, 4)) {
        fuzz_splice(text, at, size + 1, NULL, 0);
    } else {
        g_autoptr(GByteArray) copy =
            fuzz_bytes(text->data + other, MIN(other_size + 1, text->len - other));
        bool replaces = g_rand_boolean(random);
        fuzz_splice(text, at, replaces ? size : 0, copy->data, replaces ? other_size : copy->len);
    }
}

static char *value_for(const struct qf_key *key, GRand *random)
{
    if (key->choices && !fuzz_one_in(random, 16)) {
        return g_strdup(key->choices[fuzz_below(random, g_strv_length((char **)key->choices))]);
    }
    const char *end = g_rand_boolean(random) ? key->min : key->max;
    if (!end || fuzz_one_in(random, 16)) {
        return g_strdup(FUZZ_ANY(random, words));
    }
    if (key->type == QF_KEY_COUNT && g_rand_boolean(random)) {
        return g_strdup_printf("%u", 1 + fuzz_below(random, 1U << fuzz_below(random, 8)));
    }
    g_auto(GStrv) forms = g_strsplit(end, " or ", -1);
    return g_strdup(forms[fuzz_below(random, g_strv_length(forms))]);
}

void fuzz_set_key(GByteArray *yaml, const struct qf_keys *keys, GRand *random)
{
    const struct qf_key *key = &keys->rows[fuzz_below(random, keys->count)];
    g_autofree char *value = value_for(key, random);
    g_autofree char *start = g_strconcat("\n", keys->prefix, key->name, ": ", NULL);
    g_autofree char *line = g_strconcat(start, value, NULL);
    g_autofree char *text = fuzz_text_of(yaml);
    const char *old = strstr(text, start);
    fuzz_splice(yaml, old ? (size_t)(old - text) : yaml->len, old ? 1 + strcspn(old + 1, "\n") : 0,
                line, strlen(line));
}

void fuzz_set_recipe_key(GByteArray *yaml, GRand *random)
{
    const struct qf_keys *tables[] = {&qf_recipe_keys, &qf_recipe_keys, &qf_workload_keys,
                                      &qf_target_keys, &qf_load_keys,   &qf_slurm_keys};
    fuzz_set_key(yaml, FUZZ_ANY(random, tables), random);
}

enum { VARINT = 0, FIXED_64 = 1, DELIMITED = 2, FIXED_32 = 5 };

struct field {
    uint64_t tag;
    size_t start, value, end;
};

/* Empty unless all of `message` is fields. */
static GArray *fields_of(const GByteArray *message)
{
    GArray *fields = g_array_new(false, false, sizeof(struct field));
    struct qf_varints in = qf_varints_of(message->data, message->len);
    while (in.taken < in.size) {
        struct field field = {.start = in.taken};
        field.tag = qf_varint_get(&in);
        uint64_t type = field.tag % 8;
        uint64_t size = type == DELIMITED  ? qf_varint_get(&in)
                        : type == FIXED_64 ? 8
                        : type == FIXED_32 ? 4
                                           : UINT64_MAX;
        field.value = in.taken;
        if (type == VARINT) {
            qf_varint_get(&in);
            size = 0;
        }
        if (in.broken || field.tag < 8 || size > in.size - in.taken) {
            return g_array_set_size(fields, 0);
        }
        field.end = in.taken += size;
        g_array_append_val(fields, field);
    }
    return fields;
}

/* One of a run of varints. */
static void replace_varint(GByteArray *run, GRand *random)
{
    size_t at = fuzz_below(random, run->len);
    while (at > 0 && run->data[at - 1] & 0x80) {
        at--;
    }
    struct qf_varints in = qf_varints_of(run->data + at, run->len - at);
    uint64_t old = qf_varint_get(&in);
    g_autoptr(GByteArray) varint = g_byte_array_new();
    fuzz_append_varint(varint, g_rand_boolean(random) ? fuzz_number(random)
                                                      : old + fuzz_below(random, 5) - 2);
    fuzz_splice(run, at, in.taken, varint->data, varint->len);
}

static void mutate_delimited(GByteArray *value, GRand *random)
{
    g_autoptr(GArray) fields = fields_of(value);
    bool is_text = value->len > 8 && g_utf8_validate_len((char *)value->data, value->len, NULL);
    if (fields->len > 0 && !fuzz_one_in(random, 8)) {
        fuzz_mutate_message(value, random);
    } else if (is_text && memchr(value->data, '\n', value->len) && g_rand_boolean(random)) {
        fuzz_set_recipe_key(value, random);
    } else if (is_text) {
        fuzz_mutate_text(value, random);
    } else if (g_rand_boolean(random)) {
        replace_varint(value, random);
    } else {
        fuzz_mutate_bytes(value, random, !fuzz_one_in(random, 4));
    }
}

/* Half the time, in proportion to its size. */
static struct field choose_field(const GArray *fields, size_t size, GRand *random)
{
    const struct field *field = &g_array_index(fields, struct field, 0);
    if (g_rand_boolean(random)) {
        return field[fuzz_below(random, fields->len)];
    }
    for (size_t place = fuzz_below(random, size); field->end <= place;) {
        field++;
    }
    return *field;
}

void fuzz_mutate_message(GByteArray *message, GRand *random)
{
    enum { MOST_FIELDS = 24 };
    g_autoptr(GArray) fields = fields_of(message);
    if (fields->len == 0 || fuzz_one_in(random, 32)) {
        fuzz_mutate_bytes(message, random, false);
        return;
    }
    struct field field = choose_field(fields, message->len, random);
    g_autoptr(GByteArray) value = fuzz_bytes(message->data + field.value, field.end - field.value);
    g_autoptr(GByteArray) head = g_byte_array_new();
    size_t removed = field.end - field.start;
    if (fuzz_one_in(random, 24)) {
        fuzz_splice(message, field.start, removed, NULL, 0);
        return;
    }
    if (fuzz_one_in(random, 12)) { /* a copy, perhaps as a field that was absent */
        removed = 0;
        field.tag = g_rand_boolean(random)
                        ? field.tag
                        : (1 + fuzz_below(random, MOST_FIELDS)) * 8 + field.tag % 8;
    } else if (field.tag % 8 == DELIMITED) {
        mutate_delimited(value, random);
    } else if (field.tag % 8 == VARINT) {
        replace_varint(value, random);
    } else {
        fuzz_mutate_bytes(value, random, true);
    }
    fuzz_append_varint(head, field.tag);
    if (field.tag % 8 == DELIMITED) {
        fuzz_append_varint(head, value->len);
    }
    g_byte_array_append(head, value->data, value->len);
    fuzz_splice(message, field.start, removed, head->data, head->len);
}
