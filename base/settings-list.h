/* Settings one by one, for a reader whose keys hold names that the user chose. */
#ifndef QF_BASE_SETTINGS_LIST_H
#define QF_BASE_SETTINGS_LIST_H

#include "base/settings.h"

struct qf_listed_setting {
    char *name, *origin;
    char *text;      /* its value, as --set takes it */
    bool is_mapping; /* then each key inside it follows */
};

/* A new array that owns them, in the order given. */
GPtrArray *qf_settings_list(const struct qf_settings *settings);

/* Removes the key `group` and all keys within it, in any letter case. */
void qf_settings_remove_group(struct qf_settings *settings, const char *group);

/* If `name` is `group`, a dot and more, in any letter case, returns the rest; otherwise NULL. */
const char *qf_name_within(const char *name, const char *group);

#endif
