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

#define QF_SIGNAL_WORD(signal) (0xd2e0001fU | (signal) << 5)

#endif
