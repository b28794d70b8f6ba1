/* qflex doctor: checks what a study needs from this machine, and says how to mend what is unfit. */
#include <errno.h>
#include <jansson.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "qflex/command.h"
#include "qflex/executor/slurm-client.h"
#include "qflex/guest/image.h"
#include "qflex/host/paths.h"
#include "qflex/host/program.h"
#include "qflex/host/qemu-find.h"

/* A check says in `found` what it found, or fails with the remedy as its hint. It only looks. */
struct check {
    const char *name;
    bool (*run)(GString *found, struct qf_error *error);
    bool is_optional; /* it is made only when it is named */
};

static bool check_qemu(GString *found, struct qf_error *error)
{
    struct qf_qemu qemu;
    if (!qf_qemu_look(&qemu, error)) {
        return false;
    }
    g_string_printf(found, "version %s, %s", qemu.version, qemu.program);
    qf_qemu_release(&qemu);
    return true;
}

static bool check_own_file(const char *relative, GString *found, struct qf_error *error)
{
    g_autofree char *path = qf_path_in_prefix(relative);
    if (access(path, R_OK) != 0) {
        qf_fail(error, "cannot read %s: %s", path, strerror(errno));
        return qf_hint(error,
                       "install or build qflex again; if QFLEX_PREFIX is set, it must name the "
                       "folder that holds lib/qflex and share/qflex");
    }
    g_string_assign(found, path);
    return true;
}

static bool check_plugin(GString *found, struct qf_error *error)
{
    return check_own_file(QF_PLUGIN, found, error);
}

static bool check_guest_programs(GString *found, struct qf_error *error)
{
    return check_own_file(QF_GUEST_PROGRAMS "/init", found, error) &&
           check_own_file(QF_GUEST_PROGRAMS "/qflex-signal", found, error) &&
           check_own_file(QF_GUEST_PROGRAMS "/qflex-shell", found, error) &&
           check_own_file(QF_GUEST_PROGRAMS "/qflex-relay", found, error) &&
           check_own_file(QF_GUEST_PROGRAMS "/firmware.bin", found, error) &&
           check_own_file("share/qflex/workloads", found, error) &&
           check_own_file("share/qflex/recipes", found, error) &&
           check_own_file(QF_GUEST_PROGRAMS, found, error);
}

static bool check_apt(GString *found, struct qf_error *error)
{
    static const char *const tools[] = {"apt-get", "dpkg", "dpkg-deb", "flock"};
    for (size_t i = 0; i < G_N_ELEMENTS(tools); i++) {
        g_autofree char *path = g_find_program_in_path(tools[i]);
        if (!path) {
            qf_fail(error, "PATH has no %s, which fetching a guest's packages needs", tools[i]);
            return qf_hint(error, "put Debian's apt, dpkg and util-linux in PATH");
        }
        g_string_append_printf(found, "%s%s", i ? ", " : "", path);
    }
    return true;
}

static bool check_mirror(GString *found, struct qf_error *error)
{
    if (!check_own_file("share/qflex/scripts/debian-mirror", found, error)) {
        return false;
    }
    const char *arguments[] = {found->str, NULL};
    g_auto(QfProgramResult) result = {0};
    if (!qf_program_run(arguments, NULL, &result, error)) {
        return qf_hint(error, "check that the script may be executed");
    }
    if (result.status != 0) {
        qf_fail(error, "%s", result.messages);
        return qf_hint(error, "add Debian's archive to apt's sources, then run 'apt-get update'");
    }
    /* People paste this report into bug reports, so leave out a user name and password. */
    g_autoptr(GRegex) login = g_regex_new("//[^/]*@", G_REGEX_RAW, 0, NULL);
    g_autofree char *address = g_regex_replace_literal(login, result.output, -1, 0, "//", 0, NULL);
    g_string_assign(found, address);
    return true;
}

static bool check_cache(GString *found, struct qf_error *error)
{
    g_autofree char *cache = qf_path_in_cache("");
    g_autofree char *nearest = g_strdup(cache); /* the cache is made on first use */
    while (!g_file_test(nearest, G_FILE_TEST_EXISTS)) {
        char *parent = g_path_get_dirname(nearest);
        g_free(nearest);
        nearest = parent;
    }
    bool is_folder = g_file_test(nearest, G_FILE_TEST_IS_DIR);
    if (!is_folder || access(nearest, W_OK | X_OK) != 0) {
        qf_fail(error, "cannot write to %s: %s", nearest, strerror(is_folder ? errno : ENOTDIR));
        return qf_hint(error, "set QFLEX_CACHE to a folder that you may write to");
    }
    g_string_assign(found, cache);
    return true;
}

static bool check_slurm(GString *found, struct qf_error *error)
{
    struct qf_slurm_client client = {0};
    struct qf_slurm_limits limits;
    if (!check_own_file(QF_SLURM_SCRIPT, found, error) || !qf_slurm_find_tools(error) ||
        qf_slurm_ask_limits(&client, &limits, error) != QF_SLURM_DONE) {
        return false;
    }
    g_string_printf(found, "the controller answers, and takes arrays of up to %zu tasks",
                    limits.tasks);
    return true;
}

static const struct check checks[] = {
    {"qemu", check_qemu, false},
    {"plugin", check_plugin, false},
    {"guest", check_guest_programs, false},
    {"apt", check_apt, false},
    {"mirror", check_mirror, false},
    {"cache", check_cache, false},
    {"slurm", check_slurm, true},
};

static const char *check_name(size_t index)
{
    return index < G_N_ELEMENTS(checks) ? checks[index].name : NULL;
}

static bool check_names(char **names, struct qf_error *error)
{
    for (char **name = names; *name; name++) {
        g_autoptr(GString) known = g_string_new(NULL);
        bool is_known = false;
        for (size_t i = 0; i < G_N_ELEMENTS(checks); i++) {
            is_known |= strcmp(*name, checks[i].name) == 0;
            g_string_append_printf(known, "%s%s", i ? ", " : "", checks[i].name);
        }
        if (!is_known) {
            qf_reject(error, "unknown check '%s'", *name);
            return qf_hint(error, "the checks are %s", known->str);
        }
    }
    return true;
}

static void print_outcome(const char *name, bool fit, const char *detail, const char *remedy)
{
    g_autoptr(GString) indented = g_string_new(detail);
    g_string_replace(indented, "\n", "\n              ", 0);
    printf("%-6s %-6s %s\n", fit ? "ok" : "UNFIT", name, indented->str);
    if (!fit) {
        printf("%14sto mend: %s\n", "", remedy);
    }
}

static json_t *describe_outcome(bool fit, const char *detail, const char *remedy)
{
    g_autofree char *text = g_utf8_make_valid(detail, -1);
    return json_pack("{s:b, s:s, s:s?}", "fit", fit, "detail", text, "remedy", fit ? NULL : remedy);
}

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    if (!check_names(invocation->operands, error)) {
        return false;
    }
    json_auto_t *outcomes = json_object();
    g_autoptr(GString) unfit = g_string_new(NULL);
    for (const struct check *check = checks; check < checks + G_N_ELEMENTS(checks); check++) {
        if (invocation->operand_count > 0
                ? !g_strv_contains((const char *const *)invocation->operands, check->name)
                : check->is_optional) {
            continue;
        }
        g_autoptr(GString) found = g_string_new(NULL);
        struct qf_error fault = {0};
        bool fit = check->run(found, &fault);
        const char *detail = fit ? found->str : fault.message;
        if (invocation->json) {
            json_object_set_new(outcomes, check->name, describe_outcome(fit, detail, fault.hint));
        } else {
            print_outcome(check->name, fit, detail, fault.hint);
        }
        if (!fit) {
            g_string_append_printf(unfit, "%s%s", unfit->len ? ", " : "", check->name);
        }
    }
    if (invocation->json) {
        json_auto_t *report = json_pack("{s:b, s:O}", "fit", unfit->len == 0, "checks", outcomes);
        json_dumpf(report, stdout, JSON_INDENT(2));
        putchar('\n');
    }
    return unfit->len == 0 || qf_fail(error, "unfit: %s", unfit->str);
}

const struct qf_command qf_command_doctor = {
    .name = "doctor",
    .operands = "[CHECK]",
    .summary = "Check QEMU and the tools, and say how to mend what is unfit",
    .max_operands = G_N_ELEMENTS(checks),
    .shared_options = QF_OPTION_JSON,
    .run = run,
    .operand_word = check_name,
};
