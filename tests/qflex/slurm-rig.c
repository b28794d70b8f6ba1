#include "tests/qflex/slurm-rig.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { NAP_US = 50 * 1000 };

static pid_t keeper, test_process;

/* The socket stays open, so no one else is given the port. It does not listen, so Slurm may. */
static unsigned reserve_port(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    int holder = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), yes = 1;
    ck_assert(setsockopt(holder, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) == 0 &&
              bind(holder, (struct sockaddr *)&address, size) == 0 &&
              getsockname(holder, (struct sockaddr *)&address, &size) == 0);
    return ntohs(address.sin_port);
}

static void write_configuration(const char *folder, const struct slurm_rig *rig,
                                const char *settings, const char *scheduler)
{
    g_autofree char *text = g_strdup_printf(
        "ClusterName=test\n"
        "SlurmctldHost=localhost(127.0.0.1)\n"
        "SlurmctldPort=%u\n"
        "SlurmdPort=%u\n"
        "CommunicationParameters=NoCtldInAddrAny,NoInAddrAny\n"
        "SlurmUser=%s\n"
        "SlurmdUser=%s\n"
        "AuthType=auth/munge\n"
        "AuthInfo=socket=@/munge.socket\n"
        "StateSaveLocation=@/state\n"
        "SlurmdSpoolDir=@/spool\n"
        "SlurmctldPidFile=@/slurmctld.pid\n"
        "SlurmdPidFile=@/slurmd.pid\n"
        "SlurmctldLogFile=@/slurmctld.log\n"
        "SlurmdLogFile=@/slurmd.log\n"
        "PlugStackConfig=@/plugstack.conf\n"
        "MailProg=/bin/true\n"
        "ProctrackType=proctrack/linuxproc\n"
        "TaskPlugin=task/none\n"
        "MpiDefault=none\n"
        "SelectType=select/cons_tres\n"
        "SelectTypeParameters=CR_CPU_Memory\n"
        "DefMemPerCPU=100\n"
        "SchedulerType=sched/builtin\n"
        "SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0%s\n"
        "SlurmdParameters=config_overrides\n"

        "%s\n"
        "NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000\n"
        "PartitionName=main Nodes=node Default=YES\n"
        "PartitionName=brief Nodes=node MaxTime=5\n"
        "PartitionName=closed Nodes=node State=DOWN\n",
        rig->controller_port, rig->node_port, g_get_user_name(), g_get_user_name(), scheduler,
        settings);
    g_autoptr(GString) placed = g_string_new(text);
    g_string_replace(placed, "@", folder, 0);
    g_setenv("SLURM_CONF", test_write(in(folder, "slurm.conf"), placed->str), true);
    ck_assert(mkdir(in(folder, "state"), 0700) == 0 && mkdir(in(folder, "spool"), 0755) == 0);
    g_autofree char *key = g_uuid_string_random();
    ck_assert_int_eq(chmod(test_write(in(folder, "munge.key"), key), 0600), 0);
}

static pid_t start_daemon(const char *const *argv)
{
    pid_t daemon = fork();
    if (daemon == 0) {
        sigset_t none;
        sigemptyset(&none);
        sigprocmask(SIG_SETMASK, &none, NULL);
        execv(argv[0], (char **)argv);
        perror(argv[0]);
        _exit(EXIT_FAILURE);
    }
    return daemon;
}

static bool start_daemons(struct slurm_rig *rig)
{
    g_autofree char *socket = g_canonicalize_filename("munge.socket", NULL);
    start_daemon((const char *[]){"/usr/sbin/munged", "--foreground", "--force", "--socket", socket,
                                  "--key-file=munge.key", "--pid-file=munged.pid",
                                  "--seed-file=munged.seed", "--origin=127.0.0.1",
                                  "--group-update-time=-1", NULL});
    for (; access("munged.pid", F_OK) != 0; g_usleep(NAP_US)) {
        if (waitpid(-1, NULL, WNOHANG) != 0) {
            return false;
        }
    }
    /* Slurm listens on every address, or else on that of the host's name. */
    g_setenv("LD_PRELOAD", "libnss_wrapper.so", true);
    g_setenv("NSS_WRAPPER_HOSTNAME", "localhost", true);
    rig->controller = start_daemon((const char *[]){"/usr/sbin/slurmctld", "-D", NULL});
    rig->node = start_daemon((const char *[]){"/usr/sbin/slurmd", "-D", "-N", "node", NULL});
    return true;
}

/* As their reaper, the keeper inherits the children of each that it kills, so none is missed. */
static void end_descendants(void)
{
    g_autofree char *list = g_strdup_printf("/proc/self/task/%d/children", getpid());
    do {
        g_autofree char *text = NULL;
        g_file_get_contents(list, &text, NULL, NULL);
        pid_t child;
        for (char *at = text; at && (child = (pid_t)strtol(at, &at, 10)) > 0;) {
            kill(child, SIGKILL);
        }
        g_usleep(1000);
    } while (waitpid(-1, NULL, WNOHANG) >= 0);
}

/* In a session of its own, since Check kills a test's whole process group. */
static _Noreturn void keep(const char *folder, struct slurm_rig rig, int channel)
{
    sigset_t end;
    sigemptyset(&end);
    sigaddset(&end, SIGTERM);
    sigprocmask(SIG_BLOCK, &end, NULL);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    int number;
    if (setsid() > 0 && getppid() == test_process && chdir(folder) == 0 &&
        freopen("daemons.log", "a", stderr) && dup2(STDERR_FILENO, STDOUT_FILENO) >= 0 &&
        start_daemons(&rig) && write(channel, &rig, sizeof rig) == sizeof rig) {
        while (sigtimedwait(&end, NULL, &(struct timespec){.tv_nsec = 1000L * NAP_US}) < 0) {
            waitpid(-1, &number, WNOHANG);
        }
    }
    end_descendants();
    _exit(EXIT_SUCCESS);
}

/* So that nothing still writes when the scratch folder is removed. */
static void await_keeper(void)
{
    if (getpid() == test_process) {
        kill(keeper, SIGTERM);
        waitpid(keeper, NULL, 0);
    }
}

static void forget_any_other_slurm(void)
{
    g_auto(GStrv) names = g_listenv();
    for (char **name = names; *name; name++) {
        if (g_regex_match_simple("^S(LURM|BATCH|QUEUE|CANCEL|CONTROL|INFO)_", *name, 0, 0)) {
            g_unsetenv(*name);
        }
    }
}

static void assert_only_on_loopback(unsigned port)
{
    g_autofree char *anywhere = g_strdup_printf(":%04X 0+:0000 0A", port); /* 0A is LISTEN */
    g_autofree char *elsewhere = g_strconcat("(?<! 0100007F)", anywhere, NULL);
    g_autofree char *six = NULL;
    g_file_get_contents("/proc/net/tcp6", &six, NULL, NULL);
    g_autofree char *sockets = g_strconcat(text_of("/proc/net/tcp"), six, NULL);
    ck_assert_msg(!g_regex_match_simple(elsewhere, sockets, 0, 0),
                  "Slurm listens beyond loopback; is libnss-wrapper installed?");
}

struct slurm_rig slurm_start(const char *settings, const char *scheduler)
{
    ck_assert_msg(access("/usr/sbin/slurmctld", X_OK) == 0 && access("/usr/sbin/slurmd", X_OK) == 0,
                  "Slurm is missing: run 'scripts/setup test'");
    const char *preloaded[] = {"env", "LD_PRELOAD=libnss_wrapper.so",
                               "NSS_WRAPPER_HOSTNAME=localhost", "hostname", NULL};
    ck_assert_msg(strcmp(test_run(preloaded).out, "localhost\n") == 0,
                  "libnss-wrapper is missing: run 'scripts/setup test'");
    forget_any_other_slurm();
    g_autofree char *folder = g_mkdtemp(g_strdup(test_path("slurm-XXXXXX")));
    struct slurm_rig rig = {.controller_port = reserve_port(), .node_port = reserve_port()};
    write_configuration(folder, &rig, settings, scheduler);

    int channel[2];
    ck_assert_int_eq(pipe2(channel, O_CLOEXEC), 0);
    test_process = getpid();
    keeper = fork();
    ck_assert_int_ge(keeper, 0);
    if (keeper == 0) {
        keep(folder, rig, channel[1]);
    }
    atexit(await_keeper);
    close(channel[1]);
    bool alive = read(channel[0], &rig, sizeof rig) == sizeof rig;
    close(channel[0]);
    const char *ask[] = {"sinfo", "--noheader", "--partition=main", "--format=%T", NULL};
    for (; alive && strcmp(test_run(ask).out, "idle\n") != 0; g_usleep(NAP_US)) {
        alive = kill(rig.controller, 0) == 0 && kill(rig.node, 0) == 0;
    }
    ck_assert_msg(alive, "Slurm did not start: %.3000s", text_of(in(folder, "daemons.log")));
    assert_only_on_loopback(rig.controller_port);
    assert_only_on_loopback(rig.node_port);
    return rig;
}

const char *slurm_run(const char *const *argv)
{
    struct test_outcome outcome = test_run(argv);
    assert_status(outcome, 0);
    return g_strchomp(outcome.out);
}

unsigned slurm_count(const char *states)
{
    return (unsigned)(strlen(slurm_says("squeue", "--noheader", "--array", "--format=x", "--states",
                                        states)) +
                      1) /
           2;
}

void slurm_await(const char *states, unsigned count)
{
    while (slurm_count(states) != count) {
        g_usleep(2 * NAP_US);
    }
}

void slurm_assert_succeeds(struct trial *trial)
{
    struct test_outcome outcome = trial_finish(trial);
    assert_status(outcome, 0);
    ck_assert_uint_eq(slurm_count(SLURM_LIVE), 0);
}

void slurm_wrap(const char *name, const char *commands)
{
    g_autofree char *folder = g_mkdtemp(g_strdup(test_path("tools-XXXXXX")));
    g_autofree char *real = g_find_program_in_path(name);
    g_autofree char *script = g_strdup_printf("#!/bin/sh\nreal=%s\n%s\n", real, commands);
    g_autofree char *path = g_strjoin(":", folder, g_getenv("PATH"), NULL);
    ck_assert_int_eq(chmod(test_write(in(folder, name), script), 0755), 0);
    g_setenv("PATH", path, true);
}
