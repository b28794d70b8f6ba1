/* A set of Debian 12 arm64 packages with their dependencies, as .deb files in the cache. */
#ifndef QF_QFLEX_GUEST_PACKAGES_H
#define QF_QFLEX_GUEST_PACKAGES_H

#include "qflex/guest/tree.h"

struct qf_packages {
    char *folder;
    char **files;   /* the names of the .deb files in it, sorted */
    char *versions; /* a line "NAME VERSION" for each */
};

/*
 * Fetches the set, and says so, unless the cache has it: a set keeps the versions of the day it
 * was fetched. `names` ends in NULL. Release `packages` whether or not this succeeds.
 */
bool qf_packages_get(struct qf_packages *packages, const char *const *names,
                     struct qf_error *error);
void qf_packages_release(struct qf_packages *packages);

/* Adds to `tree` the packages' files for whose absolute path `wanted` is true. */
bool qf_packages_unpack(const struct qf_packages *packages, bool (*wanted)(const char *path),
                        struct qf_tree *tree, struct qf_error *error);

/* False of documents and translations, which no guest gets. */
bool qf_is_needed_to_run(const char *path);

#endif
