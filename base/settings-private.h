/* What base/keys.c needs of the settings. Nothing outside base/ includes this. */
#ifndef QF_BASE_SETTINGS_PRIVATE_H
#define QF_BASE_SETTINGS_PRIVATE_H

#include "base/settings.h"
#include "base/yaml-tree.h"

/*
 * A key as the user wrote it. A mapping has one of these, and so has each key inside it, since
 * only a table of keys can tell a group of keys from a value that is a mapping.
 */
struct qf_setting {
    char *name, *origin;
    struct qf_yaml *value;
    unsigned source; /* each file and each option has the next number */
    bool is_option;  /* its text is YAML only if the key takes a list or a mapping */
    bool used;
};

struct qf_settings {
    GPtrArray *entries; /* of struct qf_setting, in the order given */
    GPtrArray *known;   /* the names of all keys that were asked for */
    unsigned sources;
    char *last_file; /* to blame for a key that is missing; may be NULL */
};

/*
 * Declares the key `name`, marks its settings as used, and finds the one in force, or NULL.
 * Unless `takes_mapping`, a mapping is left alone: it may be a group of another table's keys.
 */
bool qf_settings_take(struct qf_settings *settings, const char *name, bool takes_mapping,
                      const struct qf_setting **found, struct qf_error *error);

/* If `name` is `group`, a dot and more, in any letter case, returns the rest; otherwise NULL. */
const char *qf_settings_name_within(const char *name, const char *group);

/* Says that the required key `name` is not set, and where it may be misspelt. Returns false. */
bool qf_settings_reject_missing(const struct qf_settings *settings, const char *name,
                                const char *help, struct qf_error *error);

#endif
