/* Raw mode for the terminal on standard input, undone also if a signal ends the program. */
#ifndef QF_QFLEX_RESTORE_TERMINAL_H
#define QF_QFLEX_RESTORE_TERMINAL_H

#include "base/error.h"

bool qf_terminal_take(struct qf_error *error);

/* Does nothing unless the terminal is taken. */
void qf_terminal_give_back(void);

/* Shell commands that tell a guest the terminal's type and size. The caller frees them. */
char *qf_terminal_commands(void);

#endif
