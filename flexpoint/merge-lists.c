/* Which lists may be joined, and the list that they make. merge.h has the contracts. */
#include <inttypes.h>

#include "base/text.h"
#include "flexpoint/merge.h"
#include "flexpoint/places.h"

/* Of the differences, as many are named as leave room in a message for the rest of it. */
enum { MOST_TEXT_BYTES = 2500 };

struct differences {
    GString *text;
    size_t unnamed;
};

static void compare_texts(struct differences *found, const char *name, const char *a, const char *b)
{
    if (g_strcmp0(a, b) == 0) {
        return;
    }
    if (found->text->len > MOST_TEXT_BYTES) {
        found->unnamed++;
        return;
    }
    /* Long values may differ only past what an excerpt shows. */
    size_t skipped = 0;
    if (a && b && strcmp(qf_text_excerpt(a).text, qf_text_excerpt(b).text) == 0) {
        for (size_t i = 0; a[i] == b[i]; i++) {
            skipped = a[i] == ' ' || a[i] == '/' ? i : skipped;
        }
    }
    const char *dots = skipped ? "..." : "";
    g_string_append_printf(found->text, "\n    %s: %s%s against %s%s", qf_text_excerpt(name).text,
                           dots, qf_text_excerpt(a ? a + skipped : "absent").text, dots,
                           qf_text_excerpt(b ? b + skipped : "absent").text);
}

static void compare_counts(struct differences *found, const char *name, uint64_t a, uint64_t b)
{
    g_autofree char *first = g_strdup_printf("%" PRIu64, a);
    g_autofree char *second = g_strdup_printf("%" PRIu64, b);
    compare_texts(found, name, first, second);
}

/* A stored recipe has a line for each key. This cuts each at its colon, and maps key to value. */
static GHashTable *index_lines(char **lines)
{
    GHashTable *values = g_hash_table_new(g_str_hash, g_str_equal);
    for (; *lines; lines++) {
        char *colon = strstr(*lines, ": ");
        if (colon && **lines != '#') {
            *colon = '\0';
            g_hash_table_insert(values, *lines, colon + 2);
        }
    }
    return values;
}

/* An earlier release's list lacks the newer keys. If one of those matters, the libraries' ids
 * differ. */
static void compare_recipes(struct differences *found, const struct qf_library *a,
                            const struct qf_library *b)
{
    g_auto(GStrv) a_lines = g_strsplit(a->recipe, "\n", -1);
    g_auto(GStrv) b_lines = g_strsplit(b->recipe, "\n", -1);
    g_autoptr(GHashTable) first = index_lines(a_lines);
    g_autoptr(GHashTable) second = index_lines(b_lines);
    for (char **key = a_lines; *key; key++) {
        if (g_hash_table_contains(second, *key)) {
            compare_texts(found, *key, g_hash_table_lookup(first, *key),
                          g_hash_table_lookup(second, *key));
        }
    }
}

static size_t count_keys(const struct qf_library *library)
{
    size_t lines = 0;
    for (const char *at = library->recipe; *at; at++) {
        lines += *at == '\n';
    }
    return lines;
}

/* These follow from the rest, so they are news only if that is the same. */
static void compare_derived(struct differences *found, const struct qf_library *a,
                            const struct qf_library *b)
{
    g_autofree char *a_parts = a->predictor_parts ? g_strjoinv(", ", a->predictor_parts) : NULL;
    g_autofree char *b_parts = b->predictor_parts ? g_strjoinv(", ", b->predictor_parts) : NULL;
    compare_texts(found, "workload", a->workload, b->workload);
    compare_texts(found, "predictor parts", a_parts, b_parts);
    compare_texts(found, "library id", a->id.text, b->id.text);
    if (a->version == b->version && count_keys(a) == count_keys(b)) {
        compare_texts(found, "recipe's text", a->recipe, b->recipe);
    }
}

bool qf_library_check_alike(const struct qf_library *a, const struct qf_library *b,
                            struct qf_error *error)
{
    g_autoptr(GString) text = g_string_new(NULL);
    struct differences found = {text, 0};
    compare_texts(&found, "checkpoint", a->checkpoint.text, b->checkpoint.text);
    compare_counts(&found, "threshold in cycles", a->threshold_cycles, b->threshold_cycles);
    compare_counts(&found, "interval in cycles", a->interval_cycles, b->interval_cycles);
    compare_counts(&found, "window in cycles", a->window_cycles, b->window_cycles);
    compare_counts(&found, "span in cycles", a->span_cycles, b->span_cycles);
    compare_counts(&found, "planned points", a->planned, b->planned);
    compare_counts(&found, "base points", a->base_count, b->base_count);
    compare_counts(&found, "epochs", a->epochs, b->epochs);
    compare_recipes(&found, a, b);
    if (text->len == 0) {
        compare_derived(&found, a, b);
    }
    if (text->len == 0) {
        return true;
    }
    if (found.unnamed > 0) {
        g_string_append_printf(text, "\n    and %zu more", found.unnamed);
    }
    qf_reject(error, "%s and %s differ in workload, target or plan:%s", a->folder, b->folder,
              text->str);
    return qf_hint(error, "warm every epoch from one recipe, with the same --set options%s",
                   a->window_cycles == b->window_cycles
                       ? ""
                       : "; set sampling.window too, since a folder keeps the longest automatic "
                         "one that it has had");
}

/* One point of one part. */
struct entry {
    const struct qf_library *part;
    size_t index;
};

static const struct qf_place *place_of(const struct entry *entry)
{
    return &entry->part->places[entry->index];
}

static int compare_entries(const void *a, const void *b)
{
    uint64_t first = place_of(a)->number, second = place_of(b)->number;
    return (first > second) - (first < second);
}

/* In population order. The sort is a stable merge, of as many runs as there are parts. */
static GArray *sorted_entries(const struct qf_library *parts, size_t count)
{
    GArray *entries = g_array_new(false, false, sizeof(struct entry));
    for (size_t part = 0; part < count; part++) {
        for (size_t i = 0; i < parts[part].count; i++) {
            struct entry entry = {&parts[part], i};
            g_array_append_val(entries, entry);
        }
    }
    g_array_sort(entries, compare_entries);
    return entries;
}

static bool reject_overlap(const struct qf_library *a, const struct qf_library *b,
                           struct qf_error *error)
{
    struct qf_place first = {0}, last = {0};
    size_t shared = 0;
    for (size_t i = 0, j = 0; i < a->count && j < b->count;) {
        uint64_t in_a = a->places[i].number, in_b = b->places[j].number;
        if (in_a == in_b) {
            last = a->places[i];
            first = shared++ ? first : last;
        }
        i += in_a <= in_b;
        j += in_b <= in_a;
    }
    g_autofree char *points = qf_range_text(first.number, last.number);
    g_autofree char *epochs = qf_range_text(first.epoch, last.epoch);
    g_autofree char *some = last.number - first.number + 1 == shared
                                ? g_strdup("")
                                : g_strdup_printf("%zu of the ", shared);
    qf_reject(error, "%s and %s overlap: both hold %spoint%s %s (epoch%s %s)", a->folder, b->folder,
              some, shared == 1 ? "" : "s", points, first.epoch == last.epoch ? "" : "s", epochs);
    return qf_hint(error, "name each epoch once; a study's own library holds all the epochs that "
                          "were warmed in its folder");
}

static bool take_points(struct qf_library *joined, const GArray *entries, struct qf_error *error)
{
    joined->count = entries->len;
    joined->checksums = g_new(uint64_t, joined->count);
    joined->l2_fill = g_new(double, joined->count);
    joined->l2_stale = g_new(double, joined->count);
    joined->places = g_new(struct qf_place, joined->count);
    for (size_t i = 0; i < joined->count; i++) {
        const struct entry *entry = &g_array_index(entries, struct entry, i);
        if (i > 0 && compare_entries(entry - 1, entry) == 0) {
            return reject_overlap(entry[-1].part, entry->part, error);
        }
        joined->checksums[i] = entry->part->checksums[entry->index];
        joined->l2_fill[i] = entry->part->l2_fill[entry->index];
        joined->l2_stale[i] = joined->span_cycles > 0 ? entry->part->l2_stale[entry->index] : 0;
        joined->places[i] = *place_of(entry);
    }
    return true;
}

/* Of two words on one epoch, the colder stands. */
static void take_warmth(struct qf_library *joined, const struct qf_library *parts, size_t count)
{
    joined->warmth = g_new0(enum qf_warmth, joined->epochs);
    for (size_t part = 0; part < count; part++) {
        for (size_t epoch = 0; parts[part].warmth && epoch < joined->epochs; epoch++) {
            joined->warmth[epoch] = MAX(joined->warmth[epoch], parts[part].warmth[epoch]);
        }
    }
}

/* The last line that the guest wrote: it may have written none in a late epoch. */
static const char *last_console(const GArray *entries)
{
    for (size_t i = entries->len; i-- > 0;) {
        const char *console = g_array_index(entries, struct entry, i).part->console;
        if (console[0]) {
            return console;
        }
    }
    return "";
}

bool qf_library_join(struct qf_library *joined, const struct qf_library *parts, size_t count,
                     struct qf_error *error)
{
    *joined = (struct qf_library){0};
    if (count == 0) {
        return qf_reject(error, "there is no library to merge");
    }
    const struct qf_library *newest = parts; /* whose recipe has the most keys */
    for (size_t part = 1; part < count; part++) {
        if (!qf_library_check_alike(newest, &parts[part], error)) {
            return false;
        }
        newest = count_keys(&parts[part]) > count_keys(newest) ? &parts[part] : newest;
    }
    g_autoptr(GArray) entries = sorted_entries(parts, count);
    *joined = (struct qf_library){.id = parts->id,
                                  .checkpoint = parts->checkpoint,
                                  .workload = g_strdup(parts->workload),
                                  .recipe = g_strdup(newest->recipe),
                                  .console = g_strdup(last_console(entries)),
                                  .threshold_cycles = parts->threshold_cycles,
                                  .interval_cycles = parts->interval_cycles,
                                  .window_cycles = parts->window_cycles,
                                  .predictor_parts = g_strdupv(parts->predictor_parts),
                                  .version = qf_library_format.version,
                                  .planned = parts->planned,
                                  .base_count = parts->base_count,
                                  .epochs = parts->epochs,
                                  .span_cycles = parts->span_cycles};
    take_warmth(joined, parts, count);
    for (size_t part = 0; part < count && !joined->requests; part++) {
        joined->requests = g_strdup(parts[part].requests);
    }
    if (!take_points(joined, entries, error)) {
        return false;
    }
    if (!qf_places_check(joined, error)) {
        qf_reject(error, "the libraries disagree on their plan: %s", error->message);
        return qf_hint(error, "check each with 'qflex verify'");
    }
    return true;
}
