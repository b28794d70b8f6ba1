#include "qflex/host/interrupt.h"

#include <glib.h>
#include <signal.h>

/* SIGPIPE, because Ctrl-C also ends whatever reads our messages through a pipe. */
static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};

static struct sigaction former[G_N_ELEMENTS(signals)];
static volatile sig_atomic_t noted;

static void note(int number)
{
    noted = noted ? noted : number;
}

void qf_interrupt_defer(void)
{
    struct sigaction action = {.sa_handler = note, .sa_flags = SA_RESTART};
    sigfillset(&action.sa_mask);
    for (size_t i = 0; i < G_N_ELEMENTS(signals); i++) {
        sigaction(signals[i], NULL, &former[i]);
        if (former[i].sa_handler != SIG_IGN) {
            sigaction(signals[i], &action, NULL);
        }
    }
}

bool qf_interrupt_is_pending(void)
{
    return noted != 0;
}

void qf_interrupt_resume(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(signals); i++) {
        sigaction(signals[i], &former[i], NULL);
    }
    int number = noted;
    noted = 0;
    if (number) {
        raise(number);
    }
}
