/*
 * Comes before init in a guest that has a shell. It leaves behind one process, which sleeps in a
 * read of the console, so that it runs no instruction until a line is typed. An empty line starts
 * an interactive shell, and any other is run by sh. Checkpoints keep this program for good, so all
 * else about a session is up to the line that the host types.
 */
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LINE_BYTES = 4096, NOT_RUN = 127 };

#define TOP_PRIORITY (-20)

static void export_count(const char *name, unsigned long count)
{
    char text[32];
    snprintf(text, sizeof text, "%lu", count);
    setenv(name, text, 1);
}

static unsigned long count_after(const char *prefix, const char *options, unsigned long fallback)
{
    const char *option = strstr(options, prefix);
    return option ? strtoul(option + strlen(prefix), NULL, 10) : fallback;
}

/* As init does for the ready script: its variables, and the client cores if there are any. */
static void join_workload(void)
{
    char options[LINE_BYTES] = "";
    int file = open("/proc/cmdline", O_RDONLY | O_CLOEXEC);
    if (file < 0 || read(file, options, sizeof options - 1) < 0) {
        perror("qflex-shell: /proc/cmdline");
    }
    unsigned long cores = count_after("qflex.cores=", options, 1);
    unsigned long clients = count_after("qflex.client_cores=", options, 0);
    export_count("QFLEX_CORES", cores);
    export_count("QFLEX_CLIENT_CORES", clients);
    setenv("PATH", "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin", 1);
    setenv("HOME", "/root", 1);

    cpu_set_t allowed;
    CPU_ZERO(&allowed);
    for (unsigned long core = clients > 0 ? cores : 0; core < cores + clients; core++) {
        CPU_SET(core, &allowed);
    }
    sched_setaffinity(0, sizeof allowed, &allowed);
}

/* Job control needs a session, and a controlling terminal, which /dev/console cannot become. */
static void take_terminal(void)
{
    setsid();
    int terminal = open("/dev/ttyAMA0", O_RDWR | O_CLOEXEC);
    for (int standard = 0; terminal >= 0 && standard <= STDERR_FILENO; standard++) {
        dup2(terminal, standard);
    }
    ioctl(STDIN_FILENO, TIOCSCTTY, 1);

    /* Linux may schedule each session as a group, which has a priority of its own. */
    int group = open("/proc/self/autogroup", O_WRONLY | O_CLOEXEC);
    if (group >= 0) {
        dprintf(group, "%d", TOP_PRIORITY);
    }
}

static void run_line(const char *line)
{
    pid_t shell = fork();
    if (shell == 0) {
        join_workload();
        take_terminal();
        execl("/bin/busybox", "sh", "-c", line[0] ? line : "exec sh -i", NULL);
        perror("qflex-shell: /bin/busybox");
        _exit(NOT_RUN);
    }
    if (shell < 0) {
        perror("qflex-shell: fork");
    } else {
        waitpid(shell, NULL, 0);
    }
}

static void serve_console(void)
{
    setpriority(PRIO_PROCESS, 0, TOP_PRIORITY);
    for (;;) {
        char line[LINE_BYTES + 1] = "";
        ssize_t size = read(STDIN_FILENO, line, LINE_BYTES);
        if (size > 0) {
            line[strcspn(line, "\n")] = '\0';
            run_line(line);
        } else if (size < 0 && errno != EINTR) {
            return;
        }
    }
}

int main(int argc, char **argv)
{
    (void)argc;
    static char init[] = "/init";
    pid_t server = fork();
    if (server == 0) {
        serve_console();
        return EXIT_FAILURE;
    }
    if (server > 0) {
        argv[0] = init;
        execv(init, argv);
    }
    perror("qflex-shell: cannot start /init"); /* and the kernel panics */
    return EXIT_FAILURE;
}
