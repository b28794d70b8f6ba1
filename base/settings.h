/*
 * Settings are what the user wrote, before it has a type: dotted keys with text values, each
 * with the place it came from. A later source overrides an earlier one. base/keys.h gives them
 * types.
 */
#ifndef QF_BASE_SETTINGS_H
#define QF_BASE_SETTINGS_H

#include <glib.h>

#include "base/error.h"

struct qf_settings;

struct qf_settings *qf_settings_new(void);
void qf_settings_free(struct qf_settings *settings);
typedef struct qf_settings QfSettings;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(QfSettings, qf_settings_free)

/* Adds a YAML mapping. Nested keys are joined with dots, after `prefix` ("" or "target."). */
bool qf_settings_add_file(struct qf_settings *settings, const char *path, const char *prefix,
                          struct qf_error *error);

/* The same for YAML text in memory; messages call it `name`. */
bool qf_settings_add_text(struct qf_settings *settings, const char *text, const char *name,
                          const char *prefix, struct qf_error *error);

/* Adds the KEY=VALUE of a --set option. */
bool qf_settings_add_option(struct qf_settings *settings, const char *assignment,
                            struct qf_error *error);

/* Adds a copy of all that `later` holds, overriding what `settings` holds. */
void qf_settings_add_all(struct qf_settings *settings, const struct qf_settings *later);

/* Where the key was last set, as "FILE:LINE" or "--set", or NULL if it never was. */
const char *qf_settings_origin(const struct qf_settings *settings, const char *key);

/* Rejects the first key that no qf_keys_read took, and suggests the nearest known one. */
bool qf_settings_check_all_used(const struct qf_settings *settings, struct qf_error *error);

#endif
