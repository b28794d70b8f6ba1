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

static enum qf_prediction step_indirect(struct qf_predictor *predictor, uint64_t pc,
                                        uint64_t next_pc)
{
    enum qf_ittage_verdict verdict =
        predictor->ittage ? qf_ittage_step(predictor->ittage, pc, next_pc) : QF_ITTAGE_ABSTAINED;
    if (verdict == QF_ITTAGE_RIGHT) {
        /* Fetch asks for a target only where the BTB says that there is a branch. */
        bool was_known = qf_btb_knows(&predictor->btb, pc);
        qf_btb_step(&predictor->btb, pc, next_pc);
        return was_known ? QF_PREDICTED : QF_PREDICTED_LATE;
    }
    bool had_target = qf_btb_step(&predictor->btb, pc, next_pc);
    return had_target && verdict == QF_ITTAGE_ABSTAINED ? QF_PREDICTED : QF_MISPREDICTED;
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
        return step_indirect(predictor, pc, next_pc);
    }
    return qf_btb_step(&predictor->btb, pc, next_pc) ? QF_PREDICTED : QF_PREDICTED_LATE;
}

G_ALWAYS_INLINE static inline enum qf_prediction
step(struct qf_predictor *predictor, enum qf_branch_kind kind, uint64_t pc, uint64_t next_pc)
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

enum qf_prediction qf_predictor_step(struct qf_predictor *predictor, enum qf_branch_kind kind,
                                     uint64_t pc, uint64_t next_pc)
{
    return step(predictor, kind, pc, next_pc);
}

void qf_predictor_expect(const struct qf_predictor *predictor, uint64_t pc)
{
    __builtin_prefetch(qf_btb_set(&predictor->btb, pc), 1);
}

static uint64_t pc_of(const struct qf_branch *branch)
{
    return (uint64_t)((int64_t)branch->pc_and_kind >> 3);
}

uint64_t qf_predictor_train(struct qf_predictor *predictor, const struct qf_branch *branches,
                            size_t count)
{
    enum { LOOK_AHEAD = 8 };
    uint64_t mispredicted = 0;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(
            qf_btb_set(&predictor->btb, pc_of(&branches[MIN(i + LOOK_AHEAD, count - 1)])), 1);
        mispredicted += step(predictor, branches[i].pc_and_kind % 8, pc_of(&branches[i]),
                             branches[i].next_pc) == QF_MISPREDICTED;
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
