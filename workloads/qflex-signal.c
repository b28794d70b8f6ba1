/* Sends the host one of the signals of base/guest-signals.h, from inside a guest. */
#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "base/guest-signals.h"

#define SEND(signal, argument)                                                  \
    do {                                                                        \
        register uint64_t x0 __asm__("x0") = (argument);                        \
        __asm__ volatile(".inst %c1" : : "r"(x0), "n"(QF_SIGNAL_WORD(signal))); \
    } while (0)

static bool parse_number(const char *text, uint64_t *number)
{
    errno = 0;
    *number = strtoull(text, NULL, 10);
    return text[0] != '\0' && text[strspn(text, "0123456789")] == '\0' && errno == 0;
}

int main(int argc, char **argv)
{
    uint64_t number = 0;
    bool has_number = argc == 3 && parse_number(argv[2], &number);
    if (argc == 2 && strcmp(argv[1], "ready") == 0) {
        SEND(QF_SIGNAL_READY, 0);
    } else if (has_number && strcmp(argv[1], "mark") == 0) {
        SEND(QF_SIGNAL_MARK, number);
    } else if (has_number && strcmp(argv[1], "failed") == 0) {
        tcdrain(STDOUT_FILENO); /* the host stops the guest at once, and shows its console */
        SEND(QF_SIGNAL_FAILED, number);
    } else if (has_number && strcmp(argv[1], "ended") == 0) {
        tcdrain(STDOUT_FILENO);
        SEND(QF_SIGNAL_ENDED, number);
    } else {
        fputs("usage: qflex-signal ready | failed STATUS | ended STATUS | mark NUMBER\n", stderr);
        return 2;
    }
    return 0;
}
