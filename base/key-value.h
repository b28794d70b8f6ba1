/* One key's single value, to and from text. Nothing outside base/ includes this. */
#ifndef QF_BASE_KEY_VALUE_H
#define QF_BASE_KEY_VALUE_H

#include "base/keys.h"

/* Checks `text` against the key's type, range and flags. The key is no list and no map. */
bool qf_key_parse_value(const struct qf_key *key, const char *text, void *field,
                        struct qf_error *error);
void qf_key_append_value(const struct qf_key *key, const void *field, GString *yaml);

/* What the key takes, in words: "1 to 16", "inorder or ooo". Free with g_free. */
char *qf_key_describe_range(const struct qf_key *key);

#endif
