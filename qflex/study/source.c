#include "qflex/study/source.h"

#include "flexpoint/checkpoint.h"

bool qf_source_check(const struct qf_source *source, const struct qf_library *library,
                     const char *need, const char *remedy, struct qf_error *error)
{
    const char *path = qf_source_path(source);
    struct qf_checkpoint checkpoint = {0};
    bool exists = g_file_test(path, G_FILE_TEST_EXISTS);
    bool read = !exists || qf_checkpoint_read_description(&checkpoint, path, error);
    bool fits = read && qf_id_equal(checkpoint.id, library->checkpoint);
    qf_checkpoint_release(&checkpoint);
    if (read && !fits) {
        qf_reject(error, "%s %s needs the checkpoint that it came from, but %s %s", need,
                  library->folder, path, exists ? "is another" : "does not exist");
        return qf_hint(error, "%s", remedy);
    }
    return fits;
}
