#include "qflex/qemu/guest.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "qflex/host/paths.h"
#include "qflex/qemu/ending.h"
#include "qflex/qemu/machine.h"
#include "qflex/qemu/qmp.h"

/* What QEMU inherits. SOURCE is the device tree for a boot, and the state for a restore. */
enum { JOB, REPORTS, MONITOR, CONSOLE, SAVED, SOURCE, INHERITED };

enum { DEATH_MILLISECONDS = 2000 };

static int number_of(int inherited)
{
    return QF_CHILD_FIRST_DESCRIPTOR + inherited;
}

static char *state_uri(int inherited)
{
    return g_strdup_printf("file:/dev/fd/%d", number_of(inherited));
}

static GPtrArray *scheduled_arguments(const struct qf_launch *launch)
{
    const struct qf_machine *machine = &launch->job.schedule.machine;
    GPtrArray *arguments = qf_machine_arguments(launch->qemu, machine);
    g_autofree char *plugin = qf_path_in_prefix(QF_PLUGIN);
    g_autofree char *quoted = qf_option_quote(plugin);
    g_autofree char *state = state_uri(SOURCE);
    qf_arguments_add_option(arguments, "-plugin", "file=%s,job=%d,reports=%d", quoted,
                            number_of(JOB), number_of(REPORTS));
    if (launch->image) {
        qf_machine_add_boot(arguments, machine, launch->image);
        qf_arguments_add_option(arguments, "-dtb", "/dev/fd/%d", number_of(SOURCE));
    } else {
        qf_arguments_add(arguments, "-incoming", state, NULL);
    }
    return arguments;
}

static GPtrArray *arguments_for(const struct qf_launch *launch)
{
    GPtrArray *arguments =
        launch->plain
            ? qf_machine_plain_boot(launch->qemu, &launch->job.schedule.machine, launch->image)
            : scheduled_arguments(launch);
    qf_arguments_add_option(arguments, "-chardev", "socket,id=monitor,fd=%d", number_of(MONITOR));
    qf_arguments_add_option(arguments, "-chardev",
                            launch->interactive ? "socket,id=console,fd=%d"
                                                : "file,id=console,path=/dev/fd/%d",
                            number_of(CONSOLE));
    qf_arguments_add(arguments, "-mon", "chardev=monitor,mode=control", "-serial",
                     "chardev:console", NULL);
    for (const char *const *more = launch->more_arguments; more && *more; more++) {
        qf_arguments_add(arguments, *more, NULL);
    }
    return arguments;
}

/* A study from elsewhere may have a link or a pipe of this name, which must not be written to. */
static int open_log(const char *path)
{
    struct stat status;
    if (lstat(path, &status) == 0 && (S_ISLNK(status.st_mode) || S_ISFIFO(status.st_mode))) {
        unlink(path);
    }
    return open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0666);
}

static bool open_console(struct qf_guest *guest, int *theirs)
{
    const struct qf_launch *launch = guest->launch;
    int ends[2] = {-1, -1};
    if (launch->interactive) {
        socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends);
    } else {
        ends[0] = launch->console ? open_log(launch->console)
                                  : memfd_create("qflex-console", MFD_CLOEXEC);
        ends[1] = ends[0] < 0 ? -1 : fcntl(ends[0], F_DUPFD_CLOEXEC, 0);
    }
    guest->console = ends[0];
    *theirs = ends[1];
    return *theirs >= 0;
}

/* Opens both ends of each channel: ours in `guest`, and QEMU's, which we close once it has them. */
static bool open_channels(struct qf_guest *guest, int theirs[INHERITED], struct qf_error *error)
{
    const struct qf_launch *launch = guest->launch;
    if (!open_console(guest, &theirs[CONSOLE])) {
        return qf_fail(error, "cannot write %s: %s",
                       launch->console ? launch->console : "the guest's console", strerror(errno));
    }
    struct qf_job job = launch->job;
    job.job_bytes = sizeof job;
    job.report_bytes = sizeof(struct qf_report);
    int reports[2] = {-1, -1}, monitor[2] = {-1, -1};
    guest->state = memfd_create("qflex-state", MFD_CLOEXEC);
    theirs[JOB] = memfd_create("qflex-job", MFD_CLOEXEC);
    theirs[SAVED] = fcntl(guest->state, F_DUPFD_CLOEXEC, 0);
    theirs[SOURCE] = launch->image ? -1 : fcntl(launch->state, F_DUPFD_CLOEXEC, 0);
    size_t listed_bytes = job.points.listed ? job.points.count * sizeof *launch->listed : 0;
    bool opened =
        theirs[SAVED] >= 0 && (launch->image || theirs[SOURCE] >= 0) &&
        write(theirs[JOB], &job, sizeof job) == sizeof job &&
        write(theirs[JOB], launch->listed, listed_bytes) == (ssize_t)listed_bytes &&
        socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, reports) == 0 &&
        socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, monitor) == 0 &&
        setsockopt(monitor[0], SOL_SOCKET, SO_RCVTIMEO,
                   &(struct timeval){QF_GUEST_SILENCE_SECONDS, 0}, sizeof(struct timeval)) == 0;
    guest->reports = reports[0];
    theirs[REPORTS] = reports[1];
    guest->monitor = monitor[0];
    theirs[MONITOR] = monitor[1];
    return opened || qf_fail(error, "cannot open a channel to QEMU: %s", strerror(errno));
}

static void close_if_open(int descriptor)
{
    if (descriptor >= 0) {
        close(descriptor);
    }
}

/* A monitor command failed. If that is because QEMU ended, its end is the better explanation. */
static bool explain_monitor_failure(struct qf_guest *guest, struct qf_error *error)
{
    struct pollfd hang_up = {.fd = guest->reports};
    if (poll(&hang_up, 1, DEATH_MILLISECONDS) != 1) {
        return false;
    }
    struct qf_report report;
    while (qf_guest_next_report(guest, &report, error)) {
    }
    return false;
}

bool qf_guest_start(struct qf_guest *guest, const struct qf_launch *launch, struct qf_error *error)
{
    *guest = (struct qf_guest){
        .qemu.log = -1, .reports = -1, .monitor = -1, .console = -1, .state = -1, .launch = launch};
    int theirs[INHERITED] = {-1, -1, -1, -1, -1, -1};
    g_autoptr(GPtrArray) arguments = arguments_for(launch);
    bool started =
        open_channels(guest, theirs, error) &&
        (!launch->image || launch->plain ||
         qf_machine_device_tree(&theirs[SOURCE], launch->qemu, &launch->job.schedule.machine,
                                error)) &&
        qf_child_start(&guest->qemu, (char **)arguments->pdata, launch->qemu->environment, theirs,
                       launch->plain ? SOURCE : INHERITED, error);
    for (size_t i = 0; i < INHERITED; i++) {
        close_if_open(theirs[i]);
    }
    if (!started || launch->image) {
        return started;
    }
    return (qf_qmp_greet(guest->monitor, error) && qf_qmp_await_pause(guest->monitor, error) &&
            (launch->interactive || qf_qmp_continue(guest->monitor, error))) ||
           explain_monitor_failure(guest, error);
}

/* One loop of QEMU's serves the monitor and the console, so a reply means it has seen both. */
bool qf_guest_continue(struct qf_guest *guest, struct qf_error *error)
{
    return (qf_qmp_await_pause(guest->monitor, error) && qf_qmp_continue(guest->monitor, error)) ||
           explain_monitor_failure(guest, error);
}

/* Counts seconds of waiting, not of the clock, so that a suspended job is not taken for a hung one.
 */
bool qf_guest_receive(struct qf_guest *guest, void *data, size_t size, struct qf_error *error)
{
    unsigned silent_seconds = 0;
    for (size_t done = 0; done < size;) {
        struct pollfd pipe = {.fd = guest->reports, .events = POLLIN};
        if (poll(&pipe, 1, 1000) == 1) {
            ssize_t step = read(guest->reports, (char *)data + done, size - done);
            if (step == 0 || (step < 0 && errno != EINTR)) {
                return qf_explain_qemus_end(guest, error);
            }
            done += (size_t)MAX(step, 0);
        } else if (++silent_seconds == QF_GUEST_SILENCE_SECONDS) {
            qf_fail(error, "the guest has stood still for %d seconds", QF_GUEST_SILENCE_SECONDS);
            return qf_guest_quote_console(guest, error);
        }
    }
    return true;
}

struct qf_quantity qf_guest_time(const struct qf_guest *guest, const struct qf_report *report)
{
    const struct qf_schedule *schedule = &guest->launch->job.schedule;
    struct qf_quantity time;
    snprintf(time.text, sizeof time.text, "%.1f ms",
             1e3 * (double)(report->round * schedule->round_cycles) / (double)schedule->frequency);
    return time;
}

bool qf_guest_next_report(struct qf_guest *guest, struct qf_report *report, struct qf_error *error)
{
    if (!qf_guest_receive(guest, report, sizeof *report, error)) {
        return false;
    }
    guest->round = report->round;
    switch (report->kind) {
    case QF_REPORT_ERROR:
        qf_guest_receive(guest, error, sizeof *error, error);
        return false;
    case QF_REPORT_GUEST_FAILED:
        return qf_explain_failed_script(guest, report->signal.argument, error);
    case QF_REPORT_GUEST_ENDED:
        return qf_explain_ended_script(guest, report->signal.argument, error);
    default:
        return true;
    }
}

bool qf_guest_save(struct qf_guest *guest, struct qf_error *error)
{
    g_autofree char *uri = state_uri(SAVED);
    bool greeted = !guest->launch->image; /* by the restore */
    return ((greeted || qf_qmp_greet(guest->monitor, error)) &&
            qf_qmp_await_pause(guest->monitor, error) && qf_qmp_save(guest->monitor, uri, error)) ||
           explain_monitor_failure(guest, error);
}

void qf_guest_stop(struct qf_guest *guest)
{
    qf_child_stop(&guest->qemu);
    close_if_open(guest->reports);
    close_if_open(guest->monitor);
    close_if_open(guest->console);
    close_if_open(guest->state);
}
