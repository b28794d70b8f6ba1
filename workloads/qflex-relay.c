/*
 * Runs a program in a guest on pipes, and relays them over the console in the frames of
 * qflex/guest/relay.h: a terminal alone would echo, edit and drop what passes through it.
 */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/klog.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include "qflex/guest/relay.h"

enum { SET_CONSOLE_LEVEL = 8, ONLY_EMERGENCIES = 1, NOT_RUN = 127, SIGNALLED = 128 };
enum { FRAMES_AHEAD = 8 }; /* they fit the 4 KiB that a terminal holds */

/* What is polled. The first three are our ends of the program's standard streams. */
enum { INPUT, OUTPUT, ERRORS, STREAMS, CONSOLE = STREAMS, ENDED, WATCHED };

static void require(bool succeeded, const char *what)
{
    if (!succeeded) {
        perror(what);
        exit(EXIT_FAILURE);
    }
}

/* In one write, which no other process's can split. */
static void send_frame(enum qf_relay_kind kind, const unsigned char *data, size_t length)
{
    unsigned char frame[QF_RELAY_HEADER_BYTES + QF_RELAY_MAX_LENGTH] = QF_RELAY_MARK;
    frame[QF_RELAY_KIND_AT] = (unsigned char)kind;
    frame[QF_RELAY_LENGTH_AT] = (unsigned char)length;
    if (length > 0) {
        memcpy(frame + QF_RELAY_HEADER_BYTES, data, length);
    }
    size_t size = QF_RELAY_HEADER_BYTES + length;
    require(write(STDOUT_FILENO, frame, size) == (ssize_t)size, "qflex-relay: write");
}

static void receive(unsigned char *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t step = read(STDIN_FILENO, data + done, size - done);
        require(step > 0, "qflex-relay: read");
        done += (size_t)step;
    }
}

static void take_console(void)
{
    struct termios mode;
    require(tcgetattr(STDIN_FILENO, &mode) == 0, "qflex-relay: the console");
    cfmakeraw(&mode);
    require(tcsetattr(STDIN_FILENO, TCSANOW, &mode) == 0, "qflex-relay: the console");
    klogctl(SET_CONSOLE_LEVEL, NULL, ONLY_EMERGENCIES); /* the kernel's lines would split frames */
}

static pid_t start(char **command, struct pollfd *watched)
{
    int theirs[STREAMS];
    for (int stream = 0; stream < STREAMS; stream++) {
        int ends[2];
        require(pipe2(ends, O_CLOEXEC) == 0, "qflex-relay: pipe");
        watched[stream].fd = ends[stream == INPUT];
        theirs[stream] = ends[stream != INPUT];
    }
    pid_t program = fork();
    require(program >= 0, "qflex-relay: fork");
    if (program == 0) {
        for (int stream = 0; stream < STREAMS; stream++) {
            dup2(theirs[stream], stream);
        }
        /* With no terminal and in a group of its own, it cannot read our frames or signal us. */
        int terminal = open("/dev/tty", O_RDWR | O_CLOEXEC);
        ioctl(terminal, TIOCNOTTY);
        setpgid(0, 0);
        execvp(command[0], command);
        perror(command[0]);
        _exit(NOT_RUN);
    }
    for (int stream = 0; stream < STREAMS; stream++) {
        close(theirs[stream]);
    }
    return program;
}

static void close_stream(struct pollfd *stream)
{
    close(stream->fd);
    stream->fd = -1;
}

/* Returns the bytes passed on. */
static size_t pass_output(struct pollfd *watched, int stream)
{
    unsigned char data[QF_RELAY_MAX_LENGTH];
    ssize_t length = read(watched[stream].fd, data, sizeof data);
    if (length <= 0) {
        close_stream(&watched[stream]);
        return 0;
    }
    send_frame(stream == OUTPUT ? QF_RELAY_OUTPUT : QF_RELAY_ERRORS, data, (size_t)length);
    return (size_t)length;
}

/* The pipe has room for a whole frame. */
static void pass_input(struct pollfd *input)
{
    unsigned char header[QF_RELAY_HEADER_BYTES], data[QF_RELAY_MAX_LENGTH];
    receive(header, sizeof header);
    size_t length = header[QF_RELAY_LENGTH_AT];
    receive(data, length);
    if (length == 0 || write(input->fd, data, length) < 0) {
        close_stream(input);
    } else {
        send_frame(QF_RELAY_MORE, NULL, 0);
    }
}

/* Input takes two steps, so that we never block while the program waits for us to read. */
static void relay_until_it_ends(struct pollfd *watched)
{
    bool has_room = false;
    while (!watched[ENDED].revents) {
        struct pollfd input = watched[INPUT];
        watched[CONSOLE].fd = has_room ? STDIN_FILENO : -1;
        watched[INPUT].fd = has_room ? -1 : input.fd;
        require(poll(watched, WATCHED, -1) > 0, "qflex-relay: poll");
        watched[INPUT].fd = input.fd;
        if (watched[CONSOLE].revents) {
            pass_input(&watched[INPUT]);
            has_room = false;
        } else if (watched[INPUT].revents) {
            has_room = true;
        }
        for (int stream = OUTPUT; stream <= ERRORS; stream++) {
            if (watched[stream].revents) {
                pass_output(watched, stream);
            }
        }
    }
}

/* Only what is there by now: a job in the background may write for ever. */
static void pass_last_output(struct pollfd *watched, int stream)
{
    int left = 0;
    ioctl(watched[stream].fd, FIONREAD, &left);
    while (left > 0 && watched[stream].fd >= 0) {
        left -= (int)pass_output(watched, stream);
    }
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        fputs("usage: qflex-relay PROGRAM [ARGUMENT...]\n", stderr);
        return 2;
    }
    struct pollfd watched[WATCHED];
    for (int i = 0; i < WATCHED; i++) {
        watched[i] = (struct pollfd){.fd = -1, .events = i == INPUT ? POLLOUT : POLLIN};
    }
    take_console();
    pid_t program = start(argv + 1, watched);
    signal(SIGPIPE, SIG_IGN);
    watched[ENDED].fd = (int)syscall(SYS_pidfd_open, program, 0);
    require(watched[ENDED].fd >= 0, "qflex-relay: pidfd_open");
    for (int i = 0; i < FRAMES_AHEAD; i++) {
        send_frame(QF_RELAY_MORE, NULL, 0);
    }
    relay_until_it_ends(watched);
    pass_last_output(watched, OUTPUT);
    pass_last_output(watched, ERRORS);

    int status = 0;
    waitpid(program, &status, 0);
    unsigned char code =
        (unsigned char)(WIFSIGNALED(status) ? SIGNALLED + WTERMSIG(status) : WEXITSTATUS(status));
    send_frame(QF_RELAY_EXIT, &code, 1);
    tcdrain(STDOUT_FILENO);
    return EXIT_SUCCESS;
}
