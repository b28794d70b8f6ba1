#include "bench/suite/suite.h"

#include <gsl/gsl_statistics_double.h>

#include "base/file.h"

double median(double *values, size_t count)
{
    return gsl_stats_median(values, 1, count);
}

void bench_record(struct bench *bench, const char *path, json_t *fields)
{
    if (!fields) {
        qf_bug("a figure of %s is not finite", path);
    }
    g_auto(GStrv) names = g_strsplit(path, ".", -1);
    json_t *object = bench->results;
    for (char **name = names; *name; name++) {
        if (!json_object_get(object, *name)) {
            json_object_set_new(object, *name, json_object());
        }
        object = json_object_get(object, *name);
    }
    json_object_update_new(object, fields);
}

char *bench_scratch(const struct bench *bench, const char *name, struct qf_error *error)
{
    g_autofree char *path = g_build_filename(bench->folder, "scratch", name, NULL);
    return qf_path_remove(path, error) && qf_folder_make(path, error) ? g_steal_pointer(&path)
                                                                      : NULL;
}
