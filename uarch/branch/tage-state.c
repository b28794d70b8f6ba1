/*
 * "tage tables=8 entries=N" is these columns (see column.h), in this order. The tagged entries go
 * table by table, from the shortest history. The folds follow from the outcomes.
 *
 *   values  bytes  meaning
 *   1       4      conditional branches since the last ageing
 *   1       1      use-alternative counter, 0 to 15
 *   1       2      path history, with the newest branch in bit 0
 *   400     1      outcomes, oldest first; 1 is taken
 *   8 N     1      base counters, 0 to 3; 2 and up is taken
 *   8 N     1      tagged counters, 0 to 7; 4 and up is taken
 *   8 N     1      useful counters, 0 to 3
 *   8 N     2      tags, of 11 bits
 */
#include "uarch/branch/tage.h"

enum { CLOCK, USE_ALTERNATIVE, PATH, OUTCOMES, BASE, COUNTERS, USEFUL, TAGS, COLUMNS };

static const uint16_t base_counters[] = {0, 3, 4, 7};

static void describe(const struct qf_tage *tage, struct qf_column columns[COLUMNS])
{
    size_t tagged = qf_tage_tagged_count(tage);
    const struct qf_column all[COLUMNS] = {
        [CLOCK] = {"clock", 1, 4, QF_TAGE_AGEING_PERIOD - 1},
        [USE_ALTERNATIVE] = {"use-alternative counter", 1, 1, QF_TAGE_USE_ALTERNATIVE_MAX},
        [PATH] = {"path", 1, 2, UINT16_MAX},
        [OUTCOMES] = {"past outcome", QF_TAGE_LONGEST_HISTORY, 1, 1},
        [BASE] = {"base counter", qf_tage_base_count(tage), 1, G_N_ELEMENTS(base_counters) - 1},
        [COUNTERS] = {"tagged counter", tagged, 1, QF_TAGE_COUNTER_MASK},
        [USEFUL] = {"useful counter", tagged, 1, QF_TAGE_USEFUL_MAX},
        [TAGS] = {"tag", tagged, 2, QF_TAGE_TAG_MAX},
    };
    memcpy(columns, all, sizeof all);
}

void qf_tage_save(const void *state, GByteArray *out)
{
    const struct qf_tage *tage = state;
    struct qf_column columns[COLUMNS];
    uint8_t *bytes[COLUMNS];
    describe(tage, columns);
    qf_columns_append(out, columns, COLUMNS, bytes);
    qf_column_set(bytes[CLOCK], 1, 4, 0, tage->clock);
    qf_column_set(bytes[USE_ALTERNATIVE], 1, 1, 0, tage->use_alternative);
    qf_column_set(bytes[PATH], 1, 2, 0, tage->path);
    for (unsigned row = 0; row < QF_TAGE_LONGEST_HISTORY; row++) {
        bytes[OUTCOMES][row] =
            tage->history[(tage->outcomes - QF_TAGE_LONGEST_HISTORY + row) % QF_TAGE_RING] & 1;
    }
    size_t tagged = qf_tage_tagged_count(tage), base_count = qf_tage_base_count(tage);
    uint8_t *base = bytes[BASE], *counters = bytes[COUNTERS], *useful = bytes[USEFUL];
    uint8_t *tags = bytes[TAGS];
    for (size_t row = 0; row < base_count; row++) {
        base[row] = (uint8_t)(tage->entries[tagged + row] / 2);
    }
    for (size_t lane = QF_TAGE_TABLES, row = 0; lane-- > 0;) {
        for (size_t slot = lane; slot < tagged; slot += QF_TAGE_TABLES, row++) {
            unsigned entry = tage->entries[slot];
            counters[row] = entry & QF_TAGE_COUNTER_MASK;
            useful[row] = entry >> QF_TAGE_USEFUL_SHIFT & QF_TAGE_USEFUL_MAX;
            qf_column_set(tags, tagged, 2, row, entry >> QF_TAGE_TAG_SHIFT);
        }
    }
}

bool qf_tage_load(void *state, struct qf_column_reader *in, struct qf_error *error)
{
    struct qf_tage *tage = state;
    struct qf_column columns[COLUMNS];
    const uint8_t *bytes[COLUMNS];
    describe(tage, columns);
    if (!qf_columns_take(in, columns, COLUMNS, bytes, error)) {
        return false;
    }
    tage->clock = (unsigned)qf_column_get(bytes[CLOCK], 1, 4, 0);
    tage->use_alternative = (unsigned)qf_column_get(bytes[USE_ALTERNATIVE], 1, 1, 0);
    tage->path = (uint16_t)qf_column_get(bytes[PATH], 1, 2, 0);
    /* These push every older outcome out of the folds. */
    for (unsigned row = 0; row < QF_TAGE_LONGEST_HISTORY; row++) {
        qf_tage_push_outcome(tage, bytes[OUTCOMES][row]);
    }
    size_t tagged = qf_tage_tagged_count(tage), base_count = qf_tage_base_count(tage);
    for (size_t row = 0; row < base_count; row++) {
        tage->entries[tagged + row] = base_counters[bytes[BASE][row]];
    }
    for (size_t lane = QF_TAGE_TABLES, row = 0; lane-- > 0;) {
        for (size_t slot = lane; slot < tagged; slot += QF_TAGE_TABLES, row++) {
            tage->entries[slot] =
                (uint16_t)(qf_column_get(bytes[TAGS], tagged, 2, row) << QF_TAGE_TAG_SHIFT |
                           (unsigned)bytes[USEFUL][row] << QF_TAGE_USEFUL_SHIFT |
                           bytes[COUNTERS][row]);
        }
    }
    return true;
}
