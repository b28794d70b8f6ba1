/*
 * How a guest talks to the host: it executes `movz xzr, #SIGNAL, lsl #48`, which does nothing on
 * a processor, with an argument in x0. The plugin watches for these words.
 */
#ifndef QF_BASE_GUEST_SIGNALS_H
#define QF_BASE_GUEST_SIGNALS_H

#define QF_SIGNAL_READY 0x5100  /* take the checkpoint here */
#define QF_SIGNAL_FAILED 0x5101 /* `setup` or `ready` failed; x0 is its exit status */
#define QF_SIGNAL_ENDED 0x5102  /* `run` or `client` ended; x0 is its exit status */
#define QF_SIGNAL_MARK 0x5103   /* report this core's counters and the time, labelled x0 */

/*
 * Asks what load to offer. The guest sets x0 to QF_LOAD_KEEP first. The host may answer with
 * another in x0, its amount in x1, and a seed for the arrivals in x2.
 */
#define QF_SIGNAL_LOAD 0x5104
#define QF_LOAD_KEEP 0
#define QF_LOAD_RATE 1      /* Poisson arrivals; the amount is of requests in 1000 seconds */
#define QF_LOAD_IN_FLIGHT 2 /* so many requests at all times */

/*
 * A request is answered. x0 is its latency in nanoseconds from when it was due, x1 the part of that
 * for which the client itself was late, and x2 is 1 if it failed.
 */
#define QF_SIGNAL_REQUEST 0x5105

#define QF_SIGNAL_WORD(signal) (0xd2e0001fU | (signal) << 5)

#endif
