/* Every table of keys that --set can reach. */
#ifndef QF_QFLEX_CLI_KEY_TABLES_H
#define QF_QFLEX_CLI_KEY_TABLES_H

#include "base/keys.h"

struct qf_key_table {
    const struct qf_keys *keys;
    const char *heading; /* Markdown, for the reference */
};

/* In the order of `qflex keys`; ends in one with no keys. */
extern const struct qf_key_table qf_key_tables[];

/* The key of that whole name, or NULL. */
const struct qf_key *qf_key_named(const char *name);

#endif
