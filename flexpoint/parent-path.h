/* How the checkpoint at `path` names its parent. Private to flexpoint/. */
#ifndef QF_FLEXPOINT_PARENT_PATH_H
#define QF_FLEXPOINT_PARENT_PATH_H

#include <stdbool.h>

/* The way to the file `parent` from the checkpoint's folder, and back. The caller frees each. */
char *qf_way_to_parent(const char *parent, const char *path);
char *qf_parent_path(const char *way, const char *path);

/*
 * Whether `parent` lies in or under the checkpoint's own folder, or the study's if the checkpoint
 * is in its `epochs`. A file from elsewhere must not make us open any other.
 */
bool qf_parent_is_within_reach(const char *parent, const char *path);

#endif
