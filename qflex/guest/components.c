#include "qflex/guest/components.h"

#include "base/text.h"
#include "qflex/guest/parameters.h"

enum { MAX_COMPONENTS = 64, MAX_WEIGHT = 1000 };

unsigned qf_component_count(const struct qf_workload *workload)
{
    return workload->components ? g_strv_length(workload->components) / 2 : 0;
}

/* 0 if it is no weight. */
static unsigned weight_of(const char *text)
{
    guint64 weight = 0;
    g_ascii_string_to_unsigned(text, 10, 1, MAX_WEIGHT, &weight, NULL);
    return (unsigned)weight;
}

static unsigned weight_before(const struct qf_workload *workload, unsigned index)
{
    unsigned sum = 0;
    for (size_t i = 0; i < index; i++) {
        sum += weight_of(workload->components[2 * i + 1]);
    }
    return sum;
}

/* qf_components_export has the guest do the same sum. */
static unsigned first_core(const struct qf_workload *workload, unsigned index, unsigned cores)
{
    unsigned total = weight_before(workload, qf_component_count(workload));
    return (cores * weight_before(workload, index) + total / 2) / MAX(total, 1);
}

struct qf_component qf_component_at(const struct qf_workload *workload, unsigned index,
                                    unsigned cores)
{
    unsigned first = first_core(workload, index, cores);
    return (struct qf_component){workload->components[2 * (size_t)index], first,
                                 first_core(workload, index + 1, cores) - first};
}

bool qf_components_check(const struct qf_workload *workload, struct qf_error *error)
{
    if (qf_component_count(workload) > MAX_COMPONENTS) {
        qf_reject(error, "there are more than %d", MAX_COMPONENTS);
        return qf_hint(error, "each needs a core, so join some");
    }
    for (char **pair = workload->components; *pair; pair += 2) {
        if (!qf_check_variable_name(pair[0], error)) {
            return false;
        }
        if (weight_of(pair[1]) == 0) {
            qf_reject(error, "the weight of %s is '%s', not a whole number from 1 to %d", pair[0],
                      qf_text_excerpt(pair[1]).text, MAX_WEIGHT);
            return qf_hint(error, "write it as in {web: 3, cache: 1}");
        }
    }
    return true;
}

bool qf_components_check_cores(const struct qf_workload *workload, unsigned cores,
                               struct qf_error *error)
{
    for (unsigned i = 0; i < qf_component_count(workload); i++) {
        struct qf_component component = qf_component_at(workload, i, cores);
        if (component.cores == 0) {
            qf_reject(error, "%s gets none of the target's %u cores", component.name, cores);
            return qf_hint(error, "raise its weight, or take a larger target.mesh");
        }
    }
    return true;
}

void qf_components_export(const struct qf_workload *workload, GString *shell)
{
    unsigned count = qf_component_count(workload), total = weight_before(workload, count);
    for (unsigned i = 0; i < count; i++) {
        g_autofree char *name = g_ascii_strup(workload->components[2 * (size_t)i], -1);
        g_autofree char *first = g_strdup_printf("(QFLEX_CORES * %u + %u) / %u",
                                                 weight_before(workload, i), total / 2, total);
        g_autofree char *end = g_strdup_printf("(QFLEX_CORES * %u + %u) / %u",
                                               weight_before(workload, i + 1), total / 2, total);
        g_string_append_printf(shell, "export QFLEX_FIRST_CORE_%s=$((%s))\n", name, first);
        g_string_append_printf(shell, "export QFLEX_CORES_%s=$((%s - %s))\n", name, end, first);
        g_string_append_printf(shell, "export QFLEX_CPUS_%s=$((%s))-$((%s - 1))\n", name, first,
                               end);
    }
}
