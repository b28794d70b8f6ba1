/* A prepared study, as the start of whatever runs its guest on. It borrows all of it. */
#ifndef QF_QFLEX_STUDY_SOURCE_H
#define QF_QFLEX_STUDY_SOURCE_H

#include "qflex/host/qemu-find.h"
#include "qflex/study/folder.h"

struct qf_source {
    const struct qf_study *study;
    const struct qf_qemu *qemu;
    struct qf_id checkpoint; /* the id of the study's ready checkpoint, or of its tuned one */
    bool is_tuned;
};

static inline const char *qf_source_path(const struct qf_source *source)
{
    return source->is_tuned ? source->study->tuned_checkpoint : source->study->checkpoint;
}

/* Refuses a source whose file is not the library's checkpoint. `need` is such as "calibrating". */
bool qf_source_check(const struct qf_source *source, const struct qf_library *library,
                     const char *need, const char *remedy, struct qf_error *error);

#endif
