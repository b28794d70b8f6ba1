/*
 * A key is declared once, with its type, range, default and help. Reading from files and from
 * --set, the resolved recipe and the reference all follow from that row.
 */
#ifndef QF_BASE_KEYS_H
#define QF_BASE_KEYS_H

#include <glib.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"
#include "base/settings.h"
#include "base/units.h"

/* Each type's comment gives the C type of its field, and examples. */
enum qf_key_type {
    QF_KEY_COUNT,   /* uint64_t: 30, 50k, 400M */
    QF_KEY_BYTES,   /* uint64_t: 64KiB */
    QF_KEY_HERTZ,   /* uint64_t: 2.5GHz */
    QF_KEY_SECONDS, /* double: 200ms, 10min */
    QF_KEY_SHARE,   /* double, a fraction: 5%, 0.05 */
    QF_KEY_REAL,    /* double: 1.5 */
    QF_KEY_SPAN,    /* struct qf_span: 200ms, 400M; also `auto` with QF_KEY_MAY_BE_AUTO */
    QF_KEY_SHAPE,   /* struct qf_shape: 2x2; the range applies to columns times rows */
    QF_KEY_CHOICE,  /* unsigned: an index into `choices` */
    QF_KEY_TEXT,    /* char *, owned */
    QF_KEY_LIST,    /* char **, owned, ending in NULL: [a, b] */
    QF_KEY_MAP,     /* char **, owned, ending in NULL: {a: b} gives "a", "b" */
    QF_KEY_RATE,    /* double, in a second: 3000/s, 50k/s */
};

enum qf_key_flag {
    QF_KEY_POWER_OF_TWO = 1,
    QF_KEY_MAY_BE_AUTO = 2, /* for a span, a count or a real */
    QF_KEY_MAY_BE_ALL = 4,  /* for a span */
};

/* What `auto` reads as, in a count and in a real. The key's range must leave them out. */
#define QF_AUTO_COUNT UINT64_MAX
#define QF_AUTO_REAL (-1.0)

struct qf_key {
    const char *name;
    enum qf_key_type type;
    unsigned flags;
    size_t offset;         /* of the field in the struct that the table describes */
    const char *fallback;  /* the default, as a user would write it; NULL if the key is required */
    const char *min, *max; /* inclusive, as a user would write them; for a span, "COUNT or TIME" */
    const char *help;
    const char *const *choices; /* ends in NULL */
};

struct qf_keys {
    const char *prefix; /* put before each name: "" or "target." */
    const struct qf_key *rows;
    size_t count;
};

/*
 * Fills every field of `object`, from `settings` or else from its default, and marks those
 * settings as used. Release `object` with qf_keys_release whether or not this succeeds.
 */
bool qf_keys_read(const struct qf_keys *keys, struct qf_settings *settings, void *object,
                  struct qf_error *error);
void qf_keys_release(const struct qf_keys *keys, void *object);

/* One value as YAML on one line. Equal values give equal text, which reads back exactly. */
char *qf_key_format(const struct qf_key *key, const void *object);

/* Appends a line "PREFIXNAME: VALUE" for every key. qf_settings_add_text reads that back. */
void qf_keys_write(const struct qf_keys *keys, const void *object, GString *yaml);

/* Appends a Markdown table of the keys: name, default, range and help. */
void qf_keys_describe(const struct qf_keys *keys, GString *markdown);

/*
 * For checks that involve several keys: puts the origin and name of the key to blame before the
 * message in `error`, as qf_keys_read does. `name` is the whole key. Returns false.
 */
bool qf_keys_blame(const struct qf_settings *settings, const char *name, struct qf_error *error);

#endif
