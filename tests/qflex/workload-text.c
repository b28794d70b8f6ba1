#include "tests/qflex/workload-text.h"

#include "tests/support/suite.h"

bool test_read_workload_in(struct qf_workload *workload, const char *folder, struct qf_error *error)
{
    g_autoptr(QfSettings) settings = qf_settings_new();
    return qf_workload_add_settings(settings, folder, error) &&
           qf_workload_read(workload, folder, settings, error) &&
           qf_settings_check_all_used(settings, error);
}

bool test_read_workload(struct qf_workload *workload, const char *yaml, struct qf_error *error)
{
    test_write("workload/workload.yaml", yaml);
    return test_read_workload_in(workload, test_path("workload"), error);
}
