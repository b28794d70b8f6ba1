/*
 * The DRAM on one DDR4 channel: where a line lies, which rows are open, and when each command is
 * next allowed. It chooses nothing. All cycles here are the DRAM's.
 */
#ifndef QF_TIMING_MEMORY_DDR4_CHANNEL_H
#define QF_TIMING_MEMORY_DDR4_CHANNEL_H

#include <stdbool.h>
#include <stdint.h>

#include "uarch/target.h"

enum qf_ddr4_kind {
    QF_DDR4_ACTIVATE,
    QF_DDR4_READ,
    QF_DDR4_WRITE,
    QF_DDR4_PRECHARGE,
    /* These take no cycle of the command bus, and may be reported early or late. */
    QF_DDR4_AUTO_PRECHARGE,
    QF_DDR4_PRECHARGE_ALL,
    QF_DDR4_REFRESH,
};

struct qf_ddr4_command {
    enum qf_ddr4_kind kind;
    uint64_t cycle;
    unsigned bank; /* counted over the channel, as in a place; for a whole rank, its first */
    uint64_t row;
};

/* Lets a test see the commands. Of a run of refreshes of an idle rank, it sees the two ends. */
struct qf_ddr4_watcher {
    void (*see)(void *context, const struct qf_ddr4_command *command);
    void *context;
};

struct qf_ddr4_place {
    unsigned bank; /* (rank * ddr4.banks + bank in its group) * ddr4.bank_groups + group */
    uint64_t row;
};

/* The first cycles that the commands so far allow, in a rank or in one of its bank groups. */
struct qf_ddr4_limits {
    uint64_t activate_at, access_at, read_at;
};

enum { QF_DDR4_ACTIVATES_IN_WINDOW = 4 };

struct qf_ddr4_rank {
    struct qf_ddr4_limits limits;
    uint64_t window_ends[QF_DDR4_ACTIVATES_IN_WINDOW]; /* tFAW after each of the last activates */
    unsigned oldest_window;
    uint64_t refresh_due, refresh_end; /* of the next refresh, and of the last */
};

struct qf_ddr4_bank {
    bool open;
    uint64_t row;
    uint64_t activate_at, access_at, precharge_at;
    struct qf_ddr4_rank *rank;
    struct qf_ddr4_limits *group;
};

struct qf_ddr4_channel {
    const struct qf_target *target;
    unsigned bank_count, banks_in_rank;
    struct qf_ddr4_bank *banks;
    struct qf_ddr4_limits *groups;
    struct qf_ddr4_rank *ranks;
    uint64_t data_end; /* of the last burst, which was to or from `data_rank` */
    const struct qf_ddr4_rank *data_rank;
    bool data_written;
    struct qf_ddr4_watcher watcher;
};

/*
 * With every row closed. Ranks refresh in turn, the last at each multiple of tREFI after cycle 0.
 * The target must outlive the channel.
 */
void qf_ddr4_channel_init(struct qf_ddr4_channel *channel, const struct qf_target *target);
void qf_ddr4_channel_release(struct qf_ddr4_channel *channel);

/* `line` is a physical address / 64, and one of this channel's. */
struct qf_ddr4_place qf_ddr4_channel_place(const struct qf_ddr4_channel *channel, uint64_t line);

/* What an access needs next: a precharge, an activate, or its read or write. */
static inline enum qf_ddr4_kind qf_ddr4_bank_needs(const struct qf_ddr4_bank *bank, uint64_t row,
                                                   bool write)
{
    if (!bank->open) {
        return QF_DDR4_ACTIVATE;
    }
    if (bank->row != row) {
        return QF_DDR4_PRECHARGE;
    }
    return write ? QF_DDR4_WRITE : QF_DDR4_READ;
}

/* The first cycle for one of those commands, but for the command bus and a refresh that is due. */
uint64_t qf_ddr4_channel_earliest(const struct qf_ddr4_channel *channel, enum qf_ddr4_kind kind,
                                  const struct qf_ddr4_bank *bank);

/* Takes one of those commands, no earlier than that. */
void qf_ddr4_channel_issue(struct qf_ddr4_channel *channel, const struct qf_ddr4_command *command);

/* Has a bank close its row as soon as it may, as an access with auto-precharge does. */
void qf_ddr4_channel_close(struct qf_ddr4_channel *channel, unsigned bank);

/*
 * Makes every refresh of a bank's rank that is due by `cycle`, each when it was first allowed. So
 * a rank that nothing uses can be left until something does, at a cost that does not grow.
 */
void qf_ddr4_channel_refresh(struct qf_ddr4_channel *channel, unsigned bank, uint64_t cycle);

#endif
