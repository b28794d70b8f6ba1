#include "tests/workloads/batch-rig.h"

#include <math.h>

char **batch_arguments(const char *command)
{
    char **words = g_strsplit(command, " ", -1), *name = words[0];
    words[0] = g_build_filename(test_built("tests/programs"), name, NULL);
    g_free(name);
    return words;
}

struct test_outcome run_batch(const char *command)
{
    g_auto(GStrv) arguments = batch_arguments(command);
    return test_run((const char *const *)arguments);
}

json_t *batch_state(const char *format, ...)
{
    va_list list;
    va_start(list, format);
    g_autofree char *command = g_strdup_vprintf(format, list);
    va_end(list);
    struct test_outcome outcome = run_batch(command);
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.err, "");
    return test_json(outcome.out);
}

static double value_of(const json_t *number)
{
    return json_is_number(number) ? json_number_value(number) : NAN;
}

double number_of(const json_t *object, const char *key)
{
    return value_of(json_object_get(object, key));
}

double element_of(const json_t *object, const char *key, size_t index)
{
    return value_of(json_array_get(json_object_get(object, key), index));
}
