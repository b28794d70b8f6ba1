#include "timing/memory/ddr4-channel.h"

#include <glib.h>

#include "uarch/ddr4.h"

void qf_ddr4_channel_init(struct qf_ddr4_channel *channel, const struct qf_target *target)
{
    unsigned ranks = (unsigned)target->ddr4.ranks, groups = (unsigned)target->ddr4.bank_groups;
    unsigned banks_in_rank = groups * (unsigned)target->ddr4.banks;
    *channel = (struct qf_ddr4_channel){.target = target,
                                        .bank_count = ranks * banks_in_rank,
                                        .banks_in_rank = banks_in_rank,
                                        .banks = g_new0(struct qf_ddr4_bank, ranks * banks_in_rank),
                                        .groups = g_new0(struct qf_ddr4_limits, ranks * groups),
                                        .ranks = g_new0(struct qf_ddr4_rank, ranks)};
    for (unsigned rank = 0; rank < ranks; rank++) {
        channel->ranks[rank].refresh_due = (rank + 1) * target->ddr4.trefi / ranks;
        for (unsigned i = 0; i < banks_in_rank; i++) {
            struct qf_ddr4_bank *bank = &channel->banks[rank * banks_in_rank + i];
            bank->rank = &channel->ranks[rank];
            bank->group = &channel->groups[rank * groups + i % groups];
        }
    }
}

void qf_ddr4_channel_release(struct qf_ddr4_channel *channel)
{
    g_free(channel->banks);
    g_free(channel->groups);
    g_free(channel->ranks);
}

/*
 * Dividing by the controllers numbers this channel's lines without gaps, so that it uses every
 * column and bank. No row bits are hashed into the bank: strides of a power of two conflict more
 * than under a controller that hashes.
 */
struct qf_ddr4_place qf_ddr4_channel_place(const struct qf_ddr4_channel *channel, uint64_t line)
{
    const struct qf_target *target = channel->target;
    uint64_t page = line / (target->memory.controllers * (target->ddr4.row_size / QF_LINE_BYTES));
    return (struct qf_ddr4_place){(unsigned)(page % channel->bank_count),
                                  page / channel->bank_count};
}

static uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static void delay(uint64_t *limit, uint64_t cycle)
{
    *limit = later(*limit, cycle);
}

static uint64_t earliest_activate(const struct qf_ddr4_bank *bank)
{
    const struct qf_ddr4_rank *rank = bank->rank;
    return later(later(bank->activate_at, bank->group->activate_at),
                 later(rank->limits.activate_at, rank->window_ends[rank->oldest_window]));
}

static uint64_t cycles_to_data(const struct qf_ddr4_channel *channel, bool write)
{
    return write ? channel->target->ddr4.cwl : channel->target->ddr4.cl;
}

static uint64_t earliest_access(const struct qf_ddr4_channel *channel,
                                const struct qf_ddr4_bank *bank, bool write)
{
    const struct qf_ddr4_limits *rank = &bank->rank->limits, *group = bank->group;
    uint64_t cycle = later(bank->access_at, later(rank->access_at, group->access_at));
    if (!write) {
        delay(&cycle, later(rank->read_at, group->read_at));
    }
    bool turns = bank->rank != channel->data_rank || write != channel->data_written;
    uint64_t data_at = channel->data_end + (turns ? channel->target->ddr4.trtrs : 0);
    uint64_t lead = cycles_to_data(channel, write);
    return channel->data_rank ? later(cycle + lead, data_at) - lead : cycle;
}

uint64_t qf_ddr4_channel_earliest(const struct qf_ddr4_channel *channel, enum qf_ddr4_kind kind,
                                  const struct qf_ddr4_bank *bank)
{
    if (kind == QF_DDR4_PRECHARGE) {
        return bank->precharge_at;
    }
    return kind == QF_DDR4_ACTIVATE ? earliest_activate(bank)
                                    : earliest_access(channel, bank, kind == QF_DDR4_WRITE);
}

static void activate(const struct qf_target *target, struct qf_ddr4_bank *bank, uint64_t row,
                     uint64_t cycle)
{
    struct qf_ddr4_rank *rank = bank->rank;
    bank->open = true;
    bank->row = row;
    bank->access_at = cycle + target->ddr4.trcd;
    bank->precharge_at = cycle + target->ddr4.tras;
    bank->group->activate_at = cycle + target->ddr4.trrd_l;
    rank->limits.activate_at = cycle + target->ddr4.trrd_s;
    rank->window_ends[rank->oldest_window] = cycle + target->ddr4.tfaw;
    rank->oldest_window = (rank->oldest_window + 1) % QF_DDR4_ACTIVATES_IN_WINDOW;
}

static void precharge(const struct qf_target *target, struct qf_ddr4_bank *bank, uint64_t cycle)
{
    bank->open = false;
    bank->activate_at = cycle + target->ddr4.trp;
}

static void transfer(struct qf_ddr4_channel *channel, struct qf_ddr4_bank *bank, bool write,
                     uint64_t cycle)
{
    const struct qf_target *target = channel->target;
    channel->data_end = cycle + cycles_to_data(channel, write) + QF_DDR4_BURST_CYCLES;
    channel->data_rank = bank->rank;
    channel->data_written = write;
    bank->group->access_at = cycle + target->ddr4.tccd_l;
    bank->rank->limits.access_at = cycle + target->ddr4.tccd_s;
    if (write) {
        bank->group->read_at = channel->data_end + target->ddr4.twtr_l;
        bank->rank->limits.read_at = channel->data_end + target->ddr4.twtr_s;
    }
    delay(&bank->precharge_at,
          write ? channel->data_end + target->ddr4.twr : cycle + target->ddr4.trtp);
}

static void show(const struct qf_ddr4_channel *channel, struct qf_ddr4_command command)
{
    if (channel->watcher.see) {
        channel->watcher.see(channel->watcher.context, &command);
    }
}

void qf_ddr4_channel_issue(struct qf_ddr4_channel *channel, const struct qf_ddr4_command *command)
{
    struct qf_ddr4_bank *bank = &channel->banks[command->bank];
    if (command->kind == QF_DDR4_ACTIVATE) {
        activate(channel->target, bank, command->row, command->cycle);
    } else if (command->kind == QF_DDR4_READ || command->kind == QF_DDR4_WRITE) {
        transfer(channel, bank, command->kind == QF_DDR4_WRITE, command->cycle);
    } else {
        precharge(channel->target, bank, command->cycle);
    }
    show(channel, *command);
}

void qf_ddr4_channel_close(struct qf_ddr4_channel *channel, unsigned bank)
{
    qf_ddr4_channel_issue(channel,
                          &(struct qf_ddr4_command){.kind = QF_DDR4_AUTO_PRECHARGE,
                                                    .cycle = channel->banks[bank].precharge_at,
                                                    .bank = bank});
}

/* Closes the open rows of a rank together, from `cycle` on. Returns when all its banks are idle. */
static uint64_t close_rank(struct qf_ddr4_channel *channel, unsigned first_bank, uint64_t cycle)
{
    const struct qf_ddr4_bank *banks = &channel->banks[first_bank];
    uint64_t precharge_at = cycle, idle_at = cycle;
    bool any_open = false;
    for (unsigned i = 0; i < channel->banks_in_rank; i++) {
        any_open |= banks[i].open;
        delay(&precharge_at, banks[i].precharge_at);
        delay(&idle_at, banks[i].activate_at);
    }
    if (!any_open) {
        return idle_at;
    }
    show(channel, (struct qf_ddr4_command){QF_DDR4_PRECHARGE_ALL, precharge_at, first_bank, 0});
    return later(idle_at, precharge_at + channel->target->ddr4.trp);
}

void qf_ddr4_channel_refresh(struct qf_ddr4_channel *channel, unsigned bank, uint64_t cycle)
{
    struct qf_ddr4_rank *rank = channel->banks[bank].rank;
    unsigned first_bank = bank - bank % channel->banks_in_rank;
    uint64_t trefi = channel->target->ddr4.trefi;
    while (rank->refresh_due <= cycle) {
        uint64_t start = close_rank(channel, first_bank, rank->refresh_due);
        show(channel, (struct qf_ddr4_command){QF_DDR4_REFRESH, start, first_bank, 0});
        rank->refresh_end = start + channel->target->ddr4.trfc;
        for (unsigned i = first_bank; i < first_bank + channel->banks_in_rank; i++) {
            channel->banks[i].open = false;
            channel->banks[i].activate_at = rank->refresh_end;
        }
        rank->refresh_due += trefi;
        /* From here on each refresh is punctual, and only the last one leaves a trace. */
        if (rank->refresh_end <= rank->refresh_due && rank->refresh_due <= cycle) {
            rank->refresh_due += (cycle - rank->refresh_due) / trefi * trefi;
        }
    }
}
