#include "uarch/branch/predictor.h"

#include <inttypes.h>

#include "uarch/branch/btb.h"
#include "uarch/branch/direction.h"
#include "uarch/branch/ittage.h"
#include "uarch/branch/return-stack.h"

#define NAME_OF(name) #name,
#define OPERATIONS_OF(name) &qf_direction_##name,

const char *const qf_direction_names[] = {QF_DIRECTIONS(NAME_OF) NULL};
static const struct qf_direction *const directions[] = {QF_DIRECTIONS(OPERATIONS_OF)};

enum { DIRECTION_PART, BTB_PART, RETURN_STACK_PART, INDIRECT_PART };

struct qf_predictor {
    const struct qf_direction *direction;
    void *direction_state;
    struct qf_btb btb;
    struct qf_return_stack returns;
    struct qf_ittage *ittage; /* NULL if the BTB alone predicts indirect branches */
    char *part_names[QF_PREDICTOR_PARTS];
};

struct qf_predictor *qf_predictor_new(const struct qf_target *target)
{
    struct qf_predictor *predictor = g_new0(struct qf_predictor, 1);
    predictor->direction = directions[target->branch.predictor];
    predictor->direction_state = predictor->direction->create(target);
    qf_btb_init(&predictor->btb, (unsigned)target->branch.btb_entries,
                (unsigned)target->branch.btb_ways);
    qf_return_stack_init(&predictor->returns, (unsigned)target->branch.return_stack);
    predictor->part_names[DIRECTION_PART] = predictor->direction->part_name(target);
    predictor->part_names[BTB_PART] =
        g_strdup_printf("btb entries=%" PRIu64 " ways=%" PRIu64, target->branch.btb_entries,
                        target->branch.btb_ways);
    predictor->part_names[RETURN_STACK_PART] =
        g_strdup_printf("return-stack entries=%" PRIu64, target->branch.return_stack);
    if (target->branch.indirect == QF_INDIRECT_ITTAGE) {
        predictor->ittage = qf_ittage_new((unsigned)target->branch.indirect_entries);
        predictor->part_names[INDIRECT_PART] = g_strdup_printf(
            "ittage tables=%d entries=%" PRIu64, QF_ITTAGE_TABLES, target->branch.indirect_entries);
    } else {
        predictor->part_names[INDIRECT_PART] = g_strdup("last-target");
    }
    return predictor;
}

void qf_predictor_free(struct qf_predictor *predictor)
{
    if (!predictor) {
        return;
    }
    g_free(predictor->direction_state);
    g_free(predictor->ittage);
    qf_btb_release(&predictor->btb);
    qf_return_stack_release(&predictor->returns);
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        g_free(predictor->part_names[part]);
    }
    g_free(predictor);
}

static enum qf_prediction step_conditional(struct qf_predictor *predictor, uint64_t pc,
                                           uint64_t next_pc)
{
    bool taken = next_pc != pc + 4;
    bool had_target = !taken || qf_btb_step(&predictor->btb, pc, next_pc);
    if (predictor->direction->step(predictor->direction_state, pc, taken) != taken) {
        return QF_MISPREDICTED;
    }
    return had_target ? QF_PREDICTED : QF_PREDICTED_LATE;
}

/* Fetch asks for a target only where the BTB says that there is a branch. */
static enum qf_prediction judge_indirect(enum qf_ittage_verdict verdict, enum qf_btb_outcome btb)
{
    if (verdict == QF_ITTAGE_RIGHT) {
        return btb == QF_BTB_ABSENT ? QF_PREDICTED_LATE : QF_PREDICTED;
    }
    return verdict == QF_ITTAGE_ABSTAINED && btb == QF_BTB_RIGHT ? QF_PREDICTED : QF_MISPREDICTED;
}

/* `age` is that of qf_ittage_step_late. */
static enum qf_ittage_verdict ask_ittage(struct qf_predictor *predictor, unsigned age, uint64_t pc,
                                         uint64_t next_pc)
{
    return predictor->ittage ? qf_ittage_step_late(predictor->ittage, age, pc, next_pc)
                             : QF_ITTAGE_ABSTAINED;
}

static inline enum qf_prediction step_unconditional(struct qf_predictor *predictor,
                                                    enum qf_branch_kind kind, uint64_t pc,
                                                    uint64_t next_pc)
{
    if (predictor->direction->follow) {
        predictor->direction->follow(predictor->direction_state, pc);
    }
    if (kind == QF_BRANCH_RETURN) {
        return qf_return_stack_pop(&predictor->returns, next_pc) ? QF_PREDICTED : QF_MISPREDICTED;
    }
    if (kind == QF_BRANCH_CALL || kind == QF_BRANCH_INDIRECT_CALL) {
        qf_return_stack_push(&predictor->returns, pc + 4);
    }
    if (kind == QF_BRANCH_INDIRECT_JUMP || kind == QF_BRANCH_INDIRECT_CALL) {
        return judge_indirect(ask_ittage(predictor, 0, pc, next_pc),
                              qf_btb_learn(&predictor->btb, pc, next_pc));
    }
    return qf_btb_step(&predictor->btb, pc, next_pc) ? QF_PREDICTED : QF_PREDICTED_LATE;
}

enum qf_prediction qf_predictor_step(struct qf_predictor *predictor, enum qf_branch_kind kind,
                                     uint64_t pc, uint64_t next_pc)
{
    if (kind == QF_BRANCH_NONE) {
        return QF_PREDICTED;
    }
    enum qf_prediction prediction = kind == QF_BRANCH_CONDITIONAL
                                        ? step_conditional(predictor, pc, next_pc)
                                        : step_unconditional(predictor, kind, pc, next_pc);
    if (predictor->ittage) {
        qf_ittage_follow(predictor->ittage, next_pc);
    }
    return prediction;
}

void qf_predictor_expect(const struct qf_predictor *predictor, uint64_t pc)
{
    qf_btb_expect(&predictor->btb, pc);
}

/*
 * No part depends on another, so each takes a whole group in turn, and only the branches that
 * concern it. The host then has almost no jumps to guess, and its cache misses overlap.
 */
struct sorted {
    struct qf_branch_group group;
    uint64_t absent, indirect, calls, returns; /* the first are those of kind QF_BRANCH_NONE */
};

/* Sets of a group's branches. */
struct redirects {
    uint64_t late, mispredicted;
};

static void sort_out(const struct qf_branch *branches, unsigned count, struct sorted *sorted)
{
    qf_byte_lanes kinds[QF_GROUP_VECTORS] = {0}, in_line[QF_GROUP_VECTORS] = {0};
    struct qf_branch_group *group = &sorted->group;
    *sorted = (struct sorted){.group = {.branches = branches, .count = count}};
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        struct qf_branch branch = branches[i];
        ((uint8_t *)kinds)[i] = (uint8_t)branch.pc_and_kind;
        ((uint8_t *)group->low_pcs)[i] = (uint8_t)qf_branch_pc(&branch);
        ((uint8_t *)in_line)[i] = branch.next_pc - qf_branch_pc(&branch) == 4;
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < QF_GROUP_VECTORS; i++) {
        qf_byte_lanes kind = kinds[i] & 7, indirect_call = kind == QF_BRANCH_INDIRECT_CALL;
        size_t shift = i * sizeof kind;
        group->jumped |= (uint64_t)qf_byte_lanes_mask(in_line[i] == 0) << shift;
        group->conditional |= (uint64_t)qf_byte_lanes_mask(kind == QF_BRANCH_CONDITIONAL) << shift;
        sorted->absent |= (uint64_t)qf_byte_lanes_mask(kind == QF_BRANCH_NONE) << shift;
        sorted->indirect |=
            (uint64_t)qf_byte_lanes_mask((kind == QF_BRANCH_INDIRECT_JUMP) | indirect_call)
            << shift;
        sorted->calls |= (uint64_t)qf_byte_lanes_mask((kind == QF_BRANCH_CALL) | indirect_call)
                         << shift;
        sorted->returns |= (uint64_t)qf_byte_lanes_mask(kind == QF_BRANCH_RETURN) << shift;
    }
}

static void note(struct redirects *redirects, unsigned i, enum qf_prediction prediction)
{
    redirects->late |= (uint64_t)(prediction == QF_PREDICTED_LATE) << i;
    redirects->mispredicted |= (uint64_t)(prediction == QF_MISPREDICTED) << i;
}

static uint64_t taken_but_for_returns(const struct sorted *sorted)
{
    return ~(sorted->absent | sorted->returns |
             (sorted->group.conditional & ~sorted->group.jumped));
}

static struct redirects run_targets(struct qf_predictor *predictor, const struct sorted *sorted)
{
    const struct qf_branch_group *group = &sorted->group;
    const struct qf_branch *branches = group->branches;
    const struct qf_btb btb = predictor->btb;
    uint64_t missed[QF_BTB_OUTCOMES] = {0};
    uint64_t rest = taken_but_for_returns(sorted);
    for (; rest != 0; rest &= rest - 1) {
        const struct qf_branch *branch = &branches[qf_first_branch(rest)];
        enum qf_btb_outcome outcome = qf_btb_learn(&btb, qf_branch_pc(branch), branch->next_pc);
        if (G_UNLIKELY(outcome != QF_BTB_RIGHT)) {
            missed[outcome] |= rest & -rest;
        }
    }
    struct redirects redirects = {.late = (missed[QF_BTB_ABSENT] | missed[QF_BTB_WRONG]) &
                                          ~sorted->indirect};
    if (predictor->ittage) {
        qf_ittage_follow_group(predictor->ittage, group);
    }
    for (rest = sorted->indirect; rest != 0; rest &= rest - 1) {
        unsigned i = qf_first_branch(rest);
        enum qf_ittage_verdict verdict = ask_ittage(
            predictor, group->count - i, qf_branch_pc(&branches[i]), branches[i].next_pc);
        enum qf_btb_outcome outcome = (missed[QF_BTB_ABSENT] >> i & 1) * QF_BTB_ABSENT +
                                      (missed[QF_BTB_WRONG] >> i & 1) * QF_BTB_WRONG;
        note(&redirects, i, judge_indirect(verdict, outcome));
    }
    return redirects;
}

static uint64_t run_returns(struct qf_predictor *predictor, const struct sorted *sorted)
{
    struct qf_return_stack stack = predictor->returns;
    const struct qf_branch *branches = sorted->group.branches;
    uint64_t returns = sorted->returns, right = 0;
    for (uint64_t rest = sorted->calls | returns; rest != 0; rest &= rest - 1) {
        unsigned i = qf_first_branch(rest);
        right |= (uint64_t)qf_return_stack_step(&stack, returns >> i & 1,
                                                qf_branch_pc(&branches[i]) + 4, branches[i].next_pc)
                 << i;
    }
    predictor->returns = stack;
    return returns & ~right;
}

/* A branch may be in both sets, and is then mispredicted. */
static struct redirects run_group(struct qf_predictor *predictor, const struct qf_branch *branches,
                                  unsigned count)
{
    struct sorted sorted;
    sort_out(branches, count, &sorted);
    struct redirects redirects = {0};
    if (G_UNLIKELY(sorted.absent << (QF_BRANCH_GROUP - count) != 0)) {
        for (unsigned i = 0; i < count; i++) {
            note(&redirects, i,
                 qf_predictor_step(predictor, qf_branch_kind(&branches[i]),
                                   qf_branch_pc(&branches[i]), branches[i].next_pc));
        }
        return redirects;
    }
    for (uint64_t rest = taken_but_for_returns(&sorted); rest != 0; rest &= rest - 1) {
        qf_btb_expect(&predictor->btb, qf_branch_pc(&branches[qf_first_branch(rest)]));
    }
    const struct qf_direction *direction = predictor->direction;
    uint64_t wrong =
        direction->run
            ? direction->run(predictor->direction_state, &sorted.group)
            : qf_direction_step_through(direction, predictor->direction_state, &sorted.group);
    redirects = run_targets(predictor, &sorted);
    redirects.mispredicted |= wrong | run_returns(predictor, &sorted);
    return redirects;
}

void qf_predictor_run(struct qf_predictor *predictor, const struct qf_branch *branches,
                      size_t count, uint8_t *predictions)
{
    memset(predictions, QF_PREDICTED, count);
    for (size_t first = 0; first < count; first += QF_BRANCH_GROUP) {
        struct redirects redirects =
            run_group(predictor, branches + first, (unsigned)MIN(count - first, QF_BRANCH_GROUP));
        for (uint64_t rest = redirects.late | redirects.mispredicted; rest != 0; rest &= rest - 1) {
            unsigned i = qf_first_branch(rest);
            predictions[first + i] =
                redirects.mispredicted >> i & 1 ? QF_MISPREDICTED : QF_PREDICTED_LATE;
        }
    }
}

uint64_t qf_predictor_train(struct qf_predictor *predictor, const struct qf_branch *branches,
                            size_t count)
{
    uint64_t mispredicted = 0;
    for (size_t first = 0; first < count; first += QF_BRANCH_GROUP) {
        struct redirects redirects =
            run_group(predictor, branches + first, (unsigned)MIN(count - first, QF_BRANCH_GROUP));
        mispredicted += (uint64_t)__builtin_popcountll(redirects.mispredicted);
    }
    return mispredicted;
}

static void check_part(unsigned part)
{
    if (part >= QF_PREDICTOR_PARTS) {
        qf_bug("a predictor has no part %u", part);
    }
}

bool qf_predictor_part_has_state(const struct qf_predictor *predictor, unsigned part)
{
    check_part(part);
    return part != INDIRECT_PART || predictor->ittage;
}

const char *const *qf_predictor_part_keys(const struct qf_predictor *predictor, unsigned part)
{
    static const char *const keys[QF_PREDICTOR_PARTS][3] = {
        [BTB_PART] = {"branch.btb_entries", "branch.btb_ways"},
        [RETURN_STACK_PART] = {"branch.return_stack"},
        [INDIRECT_PART] = {"branch.indirect"},
    };
    static const char *const ittage_keys[] = {"branch.indirect", "branch.indirect_entries", NULL};
    check_part(part);
    if (part == INDIRECT_PART && predictor->ittage) {
        return ittage_keys;
    }
    return part == DIRECTION_PART ? predictor->direction->keys : keys[part];
}

const char *qf_predictor_part_name(const struct qf_predictor *predictor, unsigned part)
{
    check_part(part);
    return predictor->part_names[part];
}

GBytes *qf_predictor_save(const struct qf_predictor *predictor, unsigned part)
{
    check_part(part);
    GByteArray *out = g_byte_array_new();
    if (part == DIRECTION_PART) {
        predictor->direction->save(predictor->direction_state, out);
    } else if (part == BTB_PART) {
        qf_btb_save(&predictor->btb, out);
    } else if (part == RETURN_STACK_PART) {
        qf_return_stack_save(&predictor->returns, out);
    } else if (predictor->ittage) {
        qf_ittage_save(predictor->ittage, out);
    }
    return g_byte_array_free_to_bytes(out);
}

bool qf_predictor_load(struct qf_predictor *predictor, unsigned part, GBytes *state,
                       struct qf_error *error)
{
    check_part(part);
    struct qf_column_reader in = {g_bytes_get_data(state, NULL), g_bytes_get_size(state)};
    bool ok;
    if (part == DIRECTION_PART) {
        ok = predictor->direction->load(predictor->direction_state, &in, error);
    } else if (part == BTB_PART) {
        ok = qf_btb_load(&predictor->btb, &in, error);
    } else if (part == RETURN_STACK_PART) {
        ok = qf_return_stack_load(&predictor->returns, &in, error);
    } else if (predictor->ittage) {
        ok = qf_ittage_load(predictor->ittage, &in, error);
    } else {
        ok = qf_column_check_end(&in, error);
    }
    return ok || qf_context(error, "damaged predictor state '%s'", predictor->part_names[part]);
}
