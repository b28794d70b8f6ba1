/* Where qflex finds its own files. The caller frees each path. */
#ifndef QF_QFLEX_HOST_PATHS_H
#define QF_QFLEX_HOST_PATHS_H

/* Relative to the prefix. */
#define QF_PLUGIN "lib/qflex/warm.so"

/* The folder above the running program's, or $QFLEX_PREFIX, joined with `relative`. */
char *qf_path_in_prefix(const char *relative);

/*
 * Each NAME for which the prefix has FOLDER/NAME followed by `suffix`, such as ".yaml" or
 * "/workload.yaml". They are sorted, and end in NULL.
 */
char **qf_names_in_prefix(const char *folder, const char *suffix);

/* $QFLEX_CACHE, or else qflex in the user's cache folder, joined with `relative`. */
char *qf_path_in_cache(const char *relative);

#endif
