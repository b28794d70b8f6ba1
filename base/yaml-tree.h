/*
 * One YAML document as a tree of text, with aliases and merge keys resolved and within stated
 * limits. Nothing is given a type here, so `no` and `010` stay as they were written.
 */
#ifndef QF_BASE_YAML_TREE_H
#define QF_BASE_YAML_TREE_H

#include <glib.h>

#include "base/error.h"

/* Each limit counts an alias as a copy of what it names. */
enum {
    QF_YAML_MAX_BYTES = 1 << 20,
    QF_YAML_MAX_DEPTH = 16,
    QF_YAML_MAX_NODES = 10000,
};

enum qf_yaml_kind { QF_YAML_NOTHING, QF_YAML_TEXT, QF_YAML_LIST, QF_YAML_MAPPING };

/* Counted by reference, and never changed once it is parsed. */
struct qf_yaml {
    enum qf_yaml_kind kind;
    size_t line;                /* from 1 */
    char *text;                 /* of TEXT, and how NOTHING was spelt */
    GPtrArray *children;        /* a list's items, or a mapping's keys (TEXT) and values by turns */
    size_t nodes, bytes, depth; /* of the tree from here down */
};

/* `text` is UTF-8. Messages start with "NAME:LINE: ", unless `name` is NULL. */
struct qf_yaml *qf_yaml_parse(const char *text, const char *name, struct qf_error *error);
struct qf_yaml *qf_yaml_new_text(const char *text);
struct qf_yaml *qf_yaml_ref(struct qf_yaml *node);
void qf_yaml_unref(struct qf_yaml *node);
typedef struct qf_yaml QfYaml;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(QfYaml, qf_yaml_unref)

/* For messages: "a list", "a mapping", "nothing", or the text in quotes. Free with g_free. */
char *qf_yaml_describe(const struct qf_yaml *node);

/* Appends `text` as a scalar on one line, in quotes unless it is safe without. */
void qf_yaml_append_text(GString *yaml, const char *text);

#endif
