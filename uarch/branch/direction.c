#include "uarch/branch/direction.h"

uint64_t qf_direction_step_through(const struct qf_direction *direction, void *state,
                                   const struct qf_branch_group *group)
{
    uint64_t wrong = 0, all = UINT64_MAX >> (QF_BRANCH_GROUP - group->count);
    for (uint64_t rest = direction->follow ? all : group->conditional; rest != 0;
         rest &= rest - 1) {
        unsigned i = qf_first_branch(rest);
        uint64_t pc = qf_branch_pc(&group->branches[i]);
        bool taken = group->jumped >> i & 1;
        if (group->conditional >> i & 1) {
            wrong |= (uint64_t)(direction->step(state, pc, taken) != taken) << i;
        } else if (direction->follow) {
            direction->follow(state, pc);
        }
    }
    return wrong;
}
