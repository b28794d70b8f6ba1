#include "base/yaml-tree.h"

#include <string.h>
#include <yaml.h>

#include "base/text.h"

#define QUOTING_HINT                                                                             \
    "put quotes round a value that holds ': ' or starts with punctuation, or write it on lines " \
    "of "                                                                                        \
    "its own after |"

struct reader {
    yaml_parser_t parser;
    yaml_event_t event;  /* the current one */
    GHashTable *anchors; /* of finished nodes only, so that there can be no cycle */
    const char *text;
    size_t line; /* to blame */
    struct qf_error *error;
};

static void clear_node(void *data)
{
    struct qf_yaml *node = data;
    g_free(node->text);
    g_ptr_array_unref(node->children);
}

struct qf_yaml *qf_yaml_ref(struct qf_yaml *node)
{
    return g_rc_box_acquire(node);
}

void qf_yaml_unref(struct qf_yaml *node)
{
    g_rc_box_release_full(node, clear_node);
}

static struct qf_yaml *new_node(enum qf_yaml_kind kind, const char *text, size_t line)
{
    struct qf_yaml *node = g_rc_box_new(struct qf_yaml);
    *node = (struct qf_yaml){
        .kind = kind,
        .line = line,
        .text = g_strdup(text),
        .children = g_ptr_array_new_with_free_func((GDestroyNotify)qf_yaml_unref),
        .nodes = 1,
        .bytes = strlen(text),
    };
    return node;
}

struct qf_yaml *qf_yaml_new_text(const char *text)
{
    return new_node(QF_YAML_TEXT, text, 1);
}

static const char *find_line(const char *text, size_t line)
{
    for (; line > 1 && strchr(text, '\n'); line--) {
        text = strchr(text, '\n') + 1;
    }
    return text;
}

/* Text pasted from a web page has no-break spaces, which YAML takes for letters. */
static bool has_odd_space(const char *line)
{
    for (const char *at = line + strspn(line, " "), *first = at; *at && *at != '\n'; at++) {
        if (qf_text_blank(at) > 1 && (at == first || at[-1] == ':')) {
            return true;
        }
    }
    return false;
}

static bool check_spaces(struct reader *reader, size_t line)
{
    if (!has_odd_space(find_line(reader->text, line))) {
        return true;
    }
    reader->line = line;
    qf_reject(reader->error, "a no-break or wide space stands where YAML needs a plain one");
    return qf_hint(reader->error, "type the line's spaces again");
}

/* A title, or KEY:VALUE with no space, runs on into the next key, and the parser blames that. */
static bool check_starts_with_key(struct reader *reader)
{
    const char *line = reader->text;
    size_t number = 1;
    for (; number < reader->line && strchr("#\n", line[strspn(line, " ")]); number++) {
        line = find_line(line, 2);
    }
    g_autofree char *text = g_strndup(line, strcspn(line, "\n"));
    if (number == reader->line || !g_ascii_isalnum(*text) || strstr(text, ": ") ||
        strstr(text, ":\t") || g_str_has_suffix(text, ":")) {
        return true;
    }
    reader->line = number;
    qf_reject(reader->error, "'%s' is not KEY: VALUE", qf_text_excerpt(text).text);
    return qf_hint(reader->error, "put a colon and a space after a key, or # before a title");
}

static bool reject_syntax(struct reader *reader)
{
    const yaml_parser_t *parser = &reader->parser;
    reader->line = parser->problem_mark.line + 1;
    if (parser->error == YAML_READER_ERROR) { /* which has an offset but no line */
        for (size_t i = 0; i < parser->problem_offset && reader->text[i]; i++) {
            reader->line += reader->text[i] == '\n';
        }
        qf_reject(reader->error, "%s (U+%04X)", parser->problem, (unsigned)parser->problem_value);
        return qf_hint(reader->error, "remove the character");
    }
    if (!check_spaces(reader, reader->line) || !check_spaces(reader, reader->line - 1)) {
        return false;
    }
    const char *line = find_line(reader->text, reader->line);
    if (line[strspn(line, " ")] == '\t') {
        qf_reject(reader->error, "the line is indented with a tab, which YAML forbids");
        return qf_hint(reader->error, "indent with spaces");
    }
    if (!check_starts_with_key(reader)) {
        return false;
    }
    g_autofree char *context =
        parser->context
            ? g_strdup_printf(" %s from line %zu", parser->context, parser->context_mark.line + 1)
            : g_strdup("");
    qf_reject(reader->error, "this is not YAML: %s%s",
              parser->problem ? parser->problem : "out of memory", context);
    return qf_hint(reader->error, "check the indentation and brackets; " QUOTING_HINT);
}

static bool advance(struct reader *reader)
{
    yaml_event_delete(&reader->event);
    if (!yaml_parser_parse(&reader->parser, &reader->event)) {
        return reject_syntax(reader);
    }
    reader->line = reader->event.start_mark.line + 1;
    return true;
}

/* To drop a tag would turn the command `! grep x` into its opposite. */
static bool check_tag(struct reader *reader, const yaml_char_t *tag)
{
    static const char *const harmless[] = {YAML_STR_TAG, YAML_INT_TAG, YAML_FLOAT_TAG,
                                           YAML_SEQ_TAG, YAML_MAP_TAG, NULL};
    if (!tag || g_strv_contains(harmless, (const char *)tag)) {
        return true;
    }
    qf_reject(reader->error, "the YAML tag '%s' has no meaning here",
              qf_text_excerpt((const char *)tag).text);
    return qf_hint(reader->error, "remove it, or put quotes round a value that starts with !");
}

static bool means_nothing(const char *text)
{
    return !*text || strcmp(text, "~") == 0 || g_ascii_strcasecmp(text, "null") == 0;
}

static struct qf_yaml *read_scalar(struct reader *reader)
{
    const char *text = (const char *)reader->event.data.scalar.value;
    if (strlen(text) != reader->event.data.scalar.length) {
        qf_reject(reader->error, "the text holds a NUL character");
        qf_hint(reader->error, "remove it, or use single quotes to keep a backslash as it is");
        return NULL;
    }
    unsigned byte = qf_text_legacy_byte(text, strlen(text));
    if (byte) {
        qf_reject(
            reader->error,
            "byte 0x%02X in '%s' is not UTF-8, and its meaning depends on the file's code page",
            byte, qf_text_excerpt(text).text);
        qf_hint(reader->error, "save it as UTF-8, or convert it with iconv -f ENCODING -t UTF-8");
        return NULL;
    }
    bool nothing = reader->event.data.scalar.plain_implicit && means_nothing(text);
    return new_node(nothing ? QF_YAML_NOTHING : QF_YAML_TEXT, text, reader->line);
}

static struct qf_yaml *read_alias(struct reader *reader)
{
    const char *name = (const char *)reader->event.data.alias.anchor;
    struct qf_yaml *node = g_hash_table_lookup(reader->anchors, name);
    if (!node) {
        qf_reject(reader->error, "the alias *%s names nothing that ends before it",
                  qf_text_excerpt(name).text);
        qf_hint(reader->error, "define the anchor first, or put quotes round the value");
        return NULL;
    }
    return qf_yaml_ref(node);
}

static bool reject_depth(struct reader *reader)
{
    qf_reject(reader->error, "the nesting is deeper than the limit of %d levels",
              QF_YAML_MAX_DEPTH);
    return qf_hint(reader->error, "check that this is the file you meant");
}

/* Takes `child`. */
static bool add_child(struct reader *reader, struct qf_yaml *node, struct qf_yaml *child)
{
    bool is_key = node->kind == QF_YAML_MAPPING && node->children->len % 2 == 0;
    g_ptr_array_add(node->children, child);
    node->nodes += child->nodes;
    node->bytes += child->bytes;
    node->depth = MAX(node->depth, child->depth + 1);
    if (is_key && (child->kind != QF_YAML_TEXT || !*child->text)) {
        qf_reject(reader->error, "a key must be a name, and this one is %s",
                  child->kind >= QF_YAML_LIST ? "a list or a mapping" : "empty or null");
        return qf_hint(reader->error, "write KEY: VALUE; " QUOTING_HINT);
    }
    if (is_key && qf_text_blank(child->text) && !check_spaces(reader, child->line)) {
        return false;
    }
    if (node->nodes > QF_YAML_MAX_NODES || node->bytes > QF_YAML_MAX_BYTES) {
        qf_reject(reader->error,
                  "with its aliases written out, this is past the limit of %d keys and values or "
                  "%d bytes",
                  QF_YAML_MAX_NODES, QF_YAML_MAX_BYTES);
        return qf_hint(reader->error, "check that this is the file you meant");
    }
    return node->depth <= QF_YAML_MAX_DEPTH || reject_depth(reader);
}

/* Adds the pairs of `source` whose keys `mapping` lacks. */
static bool merge(struct reader *reader, struct qf_yaml *mapping, const struct qf_yaml *source)
{
    if (source->kind != QF_YAML_MAPPING) {
        qf_reject(reader->error, "the merge key << takes a mapping or a list of mappings");
        return qf_hint(reader->error, "write <<: *NAME, where &NAME marks a mapping");
    }
    g_autoptr(GHashTable) present = g_hash_table_new(g_str_hash, g_str_equal);
    for (unsigned i = 0; i < mapping->children->len; i += 2) {
        g_hash_table_add(present, ((struct qf_yaml *)mapping->children->pdata[i])->text);
    }
    for (unsigned i = 0; i < source->children->len; i += 2) {
        struct qf_yaml *key = source->children->pdata[i];
        if (!g_hash_table_contains(present, key->text)) {
            g_ptr_array_add(mapping->children, qf_yaml_ref(key));
            g_ptr_array_add(mapping->children, qf_yaml_ref(source->children->pdata[i + 1]));
        }
    }
    return true;
}

static bool resolve_merges(struct reader *reader, struct qf_yaml *mapping)
{
    for (unsigned i = 0; i < mapping->children->len;) {
        const struct qf_yaml *key = mapping->children->pdata[i];
        if (strcmp(key->text, "<<") != 0) {
            i += 2;
            continue;
        }
        reader->line = key->line;
        g_autoptr(QfYaml) value = qf_yaml_ref(mapping->children->pdata[i + 1]);
        g_ptr_array_remove_range(mapping->children, i, 2);
        bool several = value->kind == QF_YAML_LIST;
        for (unsigned j = 0; j < (several ? value->children->len : 1); j++) {
            if (!merge(reader, mapping, several ? value->children->pdata[j] : value)) {
                return false;
            }
        }
    }
    return true;
}

static struct qf_yaml *read_node(struct reader *reader, unsigned depth);

static struct qf_yaml *read_collection(struct reader *reader, enum qf_yaml_kind kind,
                                       unsigned depth)
{
    if (depth >= QF_YAML_MAX_DEPTH) {
        reject_depth(reader);
        return NULL;
    }
    g_autoptr(QfYaml) node = new_node(kind, "", reader->line);
    while (advance(reader)) {
        if (reader->event.type == YAML_SEQUENCE_END_EVENT ||
            reader->event.type == YAML_MAPPING_END_EVENT) {
            bool whole = kind == QF_YAML_LIST || resolve_merges(reader, node);
            return whole ? g_steal_pointer(&node) : NULL;
        }
        struct qf_yaml *child = read_node(reader, depth + 1);
        if (!child || !add_child(reader, node, child)) {
            break;
        }
    }
    return NULL;
}

/* Reads from the current event to the node's last. */
static struct qf_yaml *read_node(struct reader *reader, unsigned depth)
{
    const yaml_event_t *event = &reader->event;
    if (event->type == YAML_ALIAS_EVENT) {
        return read_alias(reader);
    }
    /* The events of scalars, lists and mappings all start with an anchor and a tag. */
    if (!check_tag(reader, event->data.scalar.tag)) {
        return NULL;
    }
    g_autofree char *anchor = g_strdup((const char *)event->data.scalar.anchor);
    enum qf_yaml_kind kind =
        event->type == YAML_MAPPING_START_EVENT ? QF_YAML_MAPPING : QF_YAML_LIST;
    struct qf_yaml *node = event->type == YAML_SCALAR_EVENT ? read_scalar(reader)
                                                            : read_collection(reader, kind, depth);
    if (node && anchor) {
        g_hash_table_insert(reader->anchors, g_steal_pointer(&anchor), qf_yaml_ref(node));
    }
    return node;
}

/* Empty documents, such as the one after a closing ---, do not count. */
static struct qf_yaml *read_stream(struct reader *reader)
{
    g_autoptr(QfYaml) root = new_node(QF_YAML_NOTHING, "", 1);
    while (advance(reader)) {
        if (reader->event.type == YAML_STREAM_END_EVENT) {
            return g_steal_pointer(&root);
        }
        if (reader->event.type != YAML_DOCUMENT_START_EVENT) {
            continue;
        }
        size_t line = reader->line;
        g_autoptr(QfYaml) node = advance(reader) ? read_node(reader, 0) : NULL;
        if (!node) {
            break;
        }
        if (root->kind == QF_YAML_NOTHING) {
            qf_yaml_unref(root);
            root = g_steal_pointer(&node);
        } else if (node->kind != QF_YAML_NOTHING) {
            reader->line = line;
            qf_reject(reader->error, "a second YAML document starts here");
            qf_hint(reader->error, "keep one document in each file");
            break;
        }
    }
    return NULL;
}

struct qf_yaml *qf_yaml_parse(const char *text, const char *name, struct qf_error *error)
{
    struct reader reader = {.text = text, .line = 1, .error = error};
    struct qf_yaml *root = NULL;
    if (strlen(text) > QF_YAML_MAX_BYTES) {
        qf_reject(error, "the text is larger than the limit of %d bytes", QF_YAML_MAX_BYTES);
    } else if (!yaml_parser_initialize(&reader.parser)) {
        qf_fail(error, "out of memory");
    } else {
        yaml_parser_set_input_string(&reader.parser, (const yaml_char_t *)text, strlen(text));
        reader.anchors =
            g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify)qf_yaml_unref);
        root = read_stream(&reader);
        g_hash_table_unref(reader.anchors);
        yaml_event_delete(&reader.event);
        yaml_parser_delete(&reader.parser);
    }
    if (!root && name) {
        qf_context(error, "%s:%zu", name, reader.line);
    }
    return root;
}

char *qf_yaml_describe(const struct qf_yaml *node)
{
    static const char *const nouns[] = {
        [QF_YAML_NOTHING] = "nothing", [QF_YAML_LIST] = "a list", [QF_YAML_MAPPING] = "a mapping"};
    return node->kind == QF_YAML_TEXT ? g_strdup_printf("'%s'", qf_text_excerpt(node->text).text)
                                      : g_strdup(nouns[node->kind]);
}

void qf_yaml_append_text(GString *yaml, const char *text)
{
    static const char safe[] = G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "_./+-";
    if (!means_nothing(text) && *text != '-' && text[strspn(text, safe)] == '\0') {
        g_string_append(yaml, text);
        return;
    }
    g_autofree char *valid = g_utf8_make_valid(text, -1);
    g_string_append_c(yaml, '"');
    for (const char *at = valid; *at; at = g_utf8_next_char(at)) {
        gunichar character = g_utf8_get_char(at);
        if (character == '"' || character == '\\' || character == '\n') {
            g_string_append_printf(yaml, "\\%c", character == '\n' ? 'n' : *at);
        } else if (character == ' ' || character > 0xffff ||
                   (g_unichar_isgraph(character) && !g_unichar_isspace(character))) {
            g_string_append_unichar(yaml, character);
        } else {
            g_string_append_printf(yaml, "\\u%04X", character);
        }
    }
    g_string_append_c(yaml, '"');
}
