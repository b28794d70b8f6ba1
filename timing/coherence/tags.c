#include "timing/coherence/tags.h"

void qf_tags_init(struct qf_tags *tags, uint64_t *keys, uint64_t sets, uint64_t ways)
{
    *tags = (struct qf_tags){keys, sets - 1, (unsigned)ways};
    for (uint64_t set = 0; set < sets; set++) {
        for (uint64_t way = 0; way < ways; way++) {
            tags->keys[set * ways + way] = way;
        }
    }
}

void qf_set_remove(struct qf_set set, unsigned rank)
{
    uint64_t way = set.keys[rank] & QF_TAG_WAY_MASK;
    for (; rank + 1 < set.ways; rank++) {
        set.keys[rank] = set.keys[rank + 1];
    }
    set.keys[rank] = way;
}
