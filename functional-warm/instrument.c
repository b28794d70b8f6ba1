#include "functional-warm/instrument.h"

#include <inttypes.h>

#include "functional-warm/audit.h"
#include "functional-warm/census.h"
#include "functional-warm/follow.h"
#include "functional-warm/operands.h"
#include "functional-warm/report.h"
#include "functional-warm/scheduler.h"
#include "functional-warm/system.h"
#include "functional-warm/tally.h"

/* For the ballast's blocks, and for all blocks when nothing is warmed. Its data is the length. */
static void on_plain_block(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    if (!qf_scheduler_admits(GPOINTER_TO_UINT(data))) {
        qf_scheduler_decide(GPOINTER_TO_UINT(data), __builtin_return_address(0));
    }
}

static void on_tallied_user_block(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    if (!qf_scheduler_admits(GPOINTER_TO_UINT(data))) {
        qf_scheduler_decide(GPOINTER_TO_UINT(data), __builtin_return_address(0));
    }
    qf_tally.user_instructions[qf_turn.vcpu] += GPOINTER_TO_UINT(data);
}

static void on_ignored_access(unsigned wrong_vcpu, uint32_t info, uint64_t vaddr, void *data)
{
    (void)wrong_vcpu, (void)info, (void)vaddr, (void)data;
}

static void watch_accesses(struct qemu_insn *insn, qemu_access_callback *callback, void *site)
{
    qemu_plugin_register_vcpu_mem_cb(insn, callback, QEMU_READS_NO_REGISTERS, QEMU_LOADS_AND_STORES,
                                     site);
}

static bool is_reported_in_one_piece(const struct qf_insn *decoded)
{
    bool vector_pair = decoded->flags & QF_INSN_VECTOR && decoded->flags & QF_INSN_PAIR;
    return decoded->insn_class != QF_CLASS_ATOMIC && !vector_pair &&
           !(decoded->flags & (QF_INSN_STRUCTURE | QF_INSN_EXCLUSIVE));
}

static void follow_accesses(struct qemu_insn *insn, const struct qf_insn *decoded, uint64_t pc,
                            bool audit)
{
    bool load = decoded->insn_class == QF_CLASS_LOAD, whole = is_reported_in_one_piece(decoded);
    void *site = GUINT_TO_POINTER(
        qf_site(pc, whole ? decoded->memory_bytes : 0, load ? QF_EVENT_LOAD : QF_EVENT_STORE));
    if (whole) {
        watch_accesses(insn, load ? qf_follow_load : qf_follow_store, site);
    } else {
        watch_accesses(insn, qf_follow_piece, site);
    }
    if (audit) {
        watch_accesses(insn, qf_audit_access, site);
    }
}

/* Only an instruction that the decoder gets wrong can come here. */
static void on_unexpected_access(unsigned wrong_vcpu, uint32_t info, uint64_t vaddr, void *data)
{
    (void)wrong_vcpu, (void)info, (void)vaddr;
    struct qf_error error;
    qf_fail(&error, "the instruction 0x%08x accessed memory, which the decoder did not expect",
            GPOINTER_TO_UINT(data));
    qf_report_error(&error);
}

static void follow_instruction(struct qemu_block *block, const struct qf_code *code, unsigned index,
                               const struct qf_job *job)
{
    struct qemu_insn *insn = qemu_plugin_tb_get_insn(block, index);
    uint64_t pc = code->paddr + 4 * (uint64_t)index;
    uint32_t word = code->words[index];
    struct qf_insn decoded;
    qf_a64_decode(word, &decoded);
    if (decoded.flags & QF_INSN_ZERO_BLOCK) {
        if (index + 1 < code->length) { /* or else QF_HANDLE_ENDS_IN_ZEROING */
            qemu_plugin_register_vcpu_insn_exec_cb(
                qemu_plugin_tb_get_insn(block, index + 1), qf_follow_zeroing, QEMU_READS_REGISTERS,
                GUINT_TO_POINTER(qf_site(pc, QF_LINE_BYTES, QF_EVENT_STORE)));
        }
    } else if (decoded.insn_class == QF_CLASS_PREFETCH) {
        if (qf_prefetch_is_for_data(word)) {
            enum qf_event_kind kind =
                qf_prefetch_is_for_store(word) ? QF_EVENT_PREFETCH_WRITE : QF_EVENT_PREFETCH_READ;
            bool counts_as_write = job->mode == QF_JOB_CENSUS && kind == QF_EVENT_PREFETCH_WRITE;
            qemu_plugin_register_vcpu_insn_exec_cb(
                insn, counts_as_write ? qf_census_follow_prefetch : qf_follow_prefetch,
                QEMU_READS_REGISTERS, GUINT_TO_POINTER(qf_site(pc, 1, kind)));
        }
    } else if (decoded.memory_bytes > 0) {
        follow_accesses(insn, &decoded, pc, job->audit);
    } else if (decoded.insn_class == QF_CLASS_UNKNOWN || job->audit) {
        watch_accesses(insn, on_unexpected_access, GUINT_TO_POINTER(word));
    }
}

static void follow_block(struct qemu_block *block, const uint32_t *words, unsigned length,
                         const struct qf_job *job)
{
    uint64_t paddr =
        QF_RAM_BASE + ((uintptr_t)qemu_plugin_insn_haddr(qemu_plugin_tb_get_insn(block, 0)) -
                       (uintptr_t)qf_ram.host);
    if (!qf_ram_holds(paddr)) {
        struct qf_error error;
        qf_fail(&error, "the guest runs code outside RAM, at 0x%" PRIx64,
                qemu_plugin_tb_vaddr(block));
        qf_report_error(&error);
    }
    void *handle = (void *)(uintptr_t)qf_code_intern(paddr, qf_qemu_in_user_mode(), words, length);
    const struct qf_code *code = qf_handle_code((uintptr_t)handle);
    qemu_plugin_register_vcpu_tb_exec_cb(block, qf_follower_of((uintptr_t)handle),
                                         QEMU_READS_NO_REGISTERS, handle);
    if (job->audit) {
        qemu_plugin_register_vcpu_tb_exec_cb(block, qf_audit_block, QEMU_READS_REGISTERS, handle);
    }
    for (unsigned i = 0; i < length; i++) {
        follow_instruction(block, code, i, job);
    }
}

/*
 * QEMU halves a block whose translation overflows its tables, and callbacks take room in those.
 * Turns end with blocks, so a block that could come near must take the same room in both sets.
 */
static void pad_if_large(struct qemu_block *block, const uint32_t *words, unsigned length)
{
    enum { MOST_IN_A_SMALL_BLOCK = 32 };
    for (unsigned i = 0; i < length; i++) {
        struct qf_insn decoded;
        qf_a64_decode(words[i], &decoded);
        if (decoded.memory_bytes > 0 &&
            (length > MOST_IN_A_SMALL_BLOCK || decoded.flags & QF_INSN_STRUCTURE)) {
            watch_accesses(qemu_plugin_tb_get_insn(block, i), on_ignored_access,
                           GUINT_TO_POINTER(qf_site(4 * (uint64_t)i, 0, QF_EVENT_LOAD)));
        }
    }
}

/* On any other instruction that QEMU runs by a helper, a callback costs though it is never called.
 */
static bool is_load_or_store(uint32_t word)
{
    return (word & 0x0a000000) == 0x08000000;
}

void qf_instrument_clients_apart(const struct qf_machine *machine)
{
    for (unsigned i = 0; i < machine->client_cores; i++) {
        qf_qemu_use_second_set(qf_qemu_cpu(machine->cores + i), true);
    }
}

void qf_instrument(struct qemu_block *block, const struct qf_job *job)
{
    unsigned length = (unsigned)qemu_plugin_tb_n_insns(block);
    bool ballast =
        qf_qemu_running_cpu() == qf_qemu_cpu(qf_machine_vcpus(&job->schedule.machine) - 1);
    bool warming = qf_job_warms(job) && !ballast;
    uint32_t words[QF_MAX_BLOCK_LENGTH] = {0};
    if (length > QF_MAX_BLOCK_LENGTH) {
        qf_bug("QEMU made a block of %u instructions", length);
    }
    for (unsigned i = 0; i < length; i++) {
        qemu_plugin_insn_data(qemu_plugin_tb_get_insn(block, i), &words[i], sizeof words[i]);
        words[i] = GUINT32_FROM_LE(words[i]);
    }
    if (warming && !qf_qemu_in_second_set()) {
        follow_block(block, words, length, job);
    } else {
        bool tallied = job->tally_rounds > 0 && qf_qemu_in_user_mode();
        qemu_plugin_register_vcpu_tb_exec_cb(block,
                                             tallied ? on_tallied_user_block : on_plain_block,
                                             QEMU_READS_NO_REGISTERS, GUINT_TO_POINTER(length));
        if (warming || (job->lean_floor && qf_qemu_in_second_set())) {
            pad_if_large(block, words, length);
        }
    }
    for (unsigned i = 0; i < length; i++) {
        struct qemu_insn *insn = qemu_plugin_tb_get_insn(block, i);
        qf_system_instrument(insn, words, i, warming);
        qf_tally_instrument(insn, words[i]);
        if (job->mode == QF_JOB_FLOOR && is_load_or_store(words[i]) && !qf_qemu_in_second_set()) {
            watch_accesses(insn, on_ignored_access, NULL);
        }
    }
}
