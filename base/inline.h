#ifndef QF_BASE_INLINE_H
#define QF_BASE_INLINE_H

/*
 * For hot code that is compiled once for each caller. Each copy loses the tests that its arguments
 * decide, and the host learns to predict the rest for that caller alone.
 */
#define QF_ALWAYS_INLINE inline __attribute__((always_inline))

/* For the rare half of hot code, which would otherwise take registers from the common half. */
#define QF_NEVER_INLINE __attribute__((noinline))

/* The same for what hardly ever runs: its callers save registers only when they call it. */
#define QF_COLD __attribute__((cold, noinline))

/* With G_UNLIKELY's one in ten, the calls on rare paths would take a loop's registers. */
#define QF_RARELY(condition) __builtin_expect_with_probability(!!(condition), 0, 0.995)

#endif
