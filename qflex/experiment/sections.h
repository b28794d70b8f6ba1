/* The parts of an experiment's recipe: its settings by section and by the names in each. */
#ifndef QF_QFLEX_EXPERIMENT_SECTIONS_H
#define QF_QFLEX_EXPERIMENT_SECTIONS_H

#include "base/settings-list.h"
#include "qflex/experiment/experiment.h"

#define QF_SECTION_VMS "vms"
#define QF_SECTION_EVERY_VM "every_vm"
#define QF_SECTION_MIXES "mixes"
#define QF_SECTION_MACHINES "machines"
#define QF_SECTION_GROUPS "crossed_with"

/*
 * Adds the file, then the assignments. One whose key is a section, or a name in a section, and
 * whose value is a mapping, replaces all that was there.
 */
bool qf_sections_read(struct qf_settings *settings, const char *path, char **assignments,
                      struct qf_error *error);

bool qf_is_in_section(const char *key);
bool qf_origin_is_option(const char *origin);

/* The functions below take the `list` of qf_settings_list. */

/* Refuses a key that the file sets twice in different letter case, and a section that is a value.
 */
bool qf_sections_check(const GPtrArray *list, struct qf_error *error);

struct qf_member {
    char name[QF_EXPERIMENT_MAX_NAME + 1];  /* safe as a folder's name */
    char group[2 * QF_EXPERIMENT_MAX_NAME]; /* SECTION.NAME */
    const char *origin;                     /* of its first setting; the list owns it */
};

/* A new array of the section's members in their order, or NULL if one is refused. */
GArray *qf_section_members(const GPtrArray *list, const char *section, size_t most,
                           struct qf_error *error);

/* The place of the member called `name`, in any letter case. If there is none, says what is. */
bool qf_member_find(size_t *place, const GArray *members, const char *section, const char *name,
                    struct qf_error *error);

/* Whether the setting gives a key its value, and does not merely group other keys. */
bool qf_setting_is_value(const struct qf_listed_setting *setting, const char *key);

void qf_assignments_init(struct qf_assignments *assignments);
void qf_assignments_add(struct qf_assignments *assignments, const char *key, const char *value,
                        const char *origin);
void qf_assignments_release(struct qf_assignments *assignments);

/* Whether one from place `first` up to `end` sets the key. */
bool qf_assignments_have(const struct qf_assignments *assignments, size_t first, size_t end,
                         const char *key);

static inline char **qf_assignments_texts(const struct qf_assignments *assignments)
{
    return (char **)assignments->texts->pdata;
}

/* Where a message blames --set for one of these, puts the place where it was written. False. */
bool qf_assignments_blame(const struct qf_assignments *assignments, struct qf_error *error);

#endif
