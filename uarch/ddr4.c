#include "uarch/ddr4.h"

#include <inttypes.h>
#include <string.h>

/* A timing that must be at least `times` another. */
struct floor {
    const char *key;
    uint64_t cycles;
    const char *other_key;
    uint64_t other_cycles, times;
    const char *reason;
};

#define FLOOR(field, other, times, reason)                                                    \
    {                                                                                         \
        "target.ddr4." #field, target->ddr4.field, "target.ddr4." #other, target->ddr4.other, \
            times, reason                                                                     \
    }

static bool check_floor(const struct floor *floor, const struct qf_settings *settings,
                        struct qf_error *error)
{
    uint64_t least = floor->times * floor->other_cycles;
    if (floor->cycles >= least) {
        return true;
    }
    qf_reject(error, "%s is %" PRIu64 " and %s is %" PRIu64 ", but %s", floor->key, floor->cycles,
              floor->other_key, floor->other_cycles, floor->reason);
    qf_hint(error, "raise %s to %" PRIu64 " or more, or lower %s; both are in DRAM cycles",
            floor->key, least, floor->other_key);
    const char *other_origin = qf_settings_origin(settings, floor->other_key);
    bool other_set_last = other_origin && (!qf_settings_origin(settings, floor->key) ||
                                           strcmp(other_origin, "--set") == 0);
    return qf_keys_blame(settings, other_set_last ? floor->other_key : floor->key, error);
}

bool qf_ddr4_check(const struct qf_target *target, const struct qf_settings *settings,
                   struct qf_error *error)
{
    if (target->ddr4.tccd_s < QF_DDR4_BURST_CYCLES) {
        qf_reject(error, "%" PRIu64 " is less than the %d cycles that a line takes on the data bus",
                  target->ddr4.tccd_s, QF_DDR4_BURST_CYCLES);
        qf_hint(error, "use %d or more; for a faster bus, raise target.ddr4.clock",
                QF_DDR4_BURST_CYCLES);
        return qf_keys_blame(settings, "target.ddr4.tccd_s", error);
    }
    static const char within_group[] = "a wait within a bank group is never the shorter";
    const struct floor floors[] = {
        FLOOR(tccd_l, tccd_s, 1, within_group),
        FLOOR(trrd_l, trrd_s, 1, within_group),
        FLOOR(twtr_l, twtr_s, 1, within_group),
        FLOOR(tras, trcd, 1, "a row stays open at least until it can be read"),
        FLOOR(trefi, trfc, 2, "a rank may spend at most half of its time refreshing"),
    };
    for (size_t i = 0; i < sizeof floors / sizeof *floors; i++) {
        if (!check_floor(&floors[i], settings, error)) {
            return false;
        }
    }
    return true;
}
