/* The dumps of a gem5 stats.txt, their lines, and whether each counts on from the one before. */
#ifndef QF_QFLEX_SAMPLES_GEM5_DUMPS_H
#define QF_QFLEX_SAMPLES_GEM5_DUMPS_H

#include "qflex/samples/reader.h"

enum { QF_GEM5_MAX_DUMPS = 1000 * 1000 };

/* A figure that the dump lacks is NaN. */
struct qf_gem5_dump {
    const char *start, *end;
    size_t line;
    double ticks;        /* since the counters were reset */
    double final_tick;   /* since the run began */
    double instructions; /* simInsts, which a reset clears only from gem5 24.1 on */
    double cycles;       /* the most of any core */
    bool is_whole;
    bool continues; /* its counters include those of the dump before */
};

struct qf_gem5_statistic {
    struct qf_word name, value;
    size_t line;
    const char *next;
};

/* Start with a statistic of all zeros. Returns false after the dump's last. */
bool qf_gem5_next_statistic(const struct qf_gem5_dump *dump, struct qf_gem5_statistic *statistic);

/* Names match in any letter case and without underscores, so sim_insts is simInsts. */
bool qf_gem5_is_named(struct qf_word name, const char *other);

/* `first` and `end` index the dumps that were asked for: at least one, and all of them whole. */
struct qf_gem5_dumps {
    GArray *all;
    unsigned first, end;
    unsigned continuing;     /* how many of those continue */
    bool total_always_rises; /* simInsts does, from the file's first dump up to `end` */
};

/* The caller frees `all`, whether or not this succeeds. */
bool qf_gem5_find_dumps(struct qf_gem5_dumps *dumps, struct qf_reading *reading,
                        struct qf_error *error);

static inline struct qf_gem5_dump *qf_gem5_dump(const struct qf_gem5_dumps *dumps, unsigned index)
{
    return &g_array_index(dumps->all, struct qf_gem5_dump, index);
}

#endif
