/* qflex on a terminal of its own, of 31 rows and 101 columns. */
#ifndef QF_TESTS_QFLEX_TERMINAL_TOOLS_H
#define QF_TESTS_QFLEX_TERMINAL_TOOLS_H

#include <glib.h>
#include <stdbool.h>
#include <sys/types.h>

struct terminal {
    int master, slave;
    pid_t qflex;
    GString *screen;
};

struct terminal open_terminal(const char *command, const char *operand);

/* Types `keys`, waits for `text`, and clears the screen up to its end. */
void type(struct terminal *terminal, const char *keys, const char *text);

bool is_raw(const struct terminal *terminal);

/* Returns the status as waitpid gives it. The terminal must be in its usual mode again. */
int await_end(struct terminal *terminal);

#endif
