#include "functional-warm/system.h"

#include "base/guest-signals.h"
#include "functional-warm/cores.h"
#include "functional-warm/operands.h"
#include "functional-warm/report.h"
#include "functional-warm/scheduler.h"

#define SEVL 0xd50320bfU
#define YIELD 0xd503203fU
#define WFE 0xd503205fU

static bool guest_is_ready;

bool qf_system_guest_is_ready(void)
{
    return guest_is_ready;
}

/* Each callback's data packs its instruction's word, index in its block and offset in its page. */
static uint32_t word_of(const void *data)
{
    return (uint32_t)(uintptr_t)data;
}

static unsigned index_of(const void *data)
{
    return (uint16_t)((uintptr_t)data >> 32);
}

static unsigned page_offset_of(const void *data)
{
    return (unsigned)((uintptr_t)data >> 48);
}

static const struct qf_registers *running_registers(void)
{
    return qf_qemu_registers(qf_qemu_running_cpu());
}

static void on_signal(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    struct qf_report report = {.signal = {qf_turn.vcpu, running_registers()->x[0]}};
    switch (word_of(data)) {
    case QF_SIGNAL_WORD(QF_SIGNAL_READY):
        guest_is_ready = true;
        break;
    case QF_SIGNAL_WORD(QF_SIGNAL_MARK):
        if (qf_cores.running) {
            report.signal.counters = qf_live_core_counters(qf_cores.running, index_of(data));
        }
        report.kind = QF_REPORT_MARK;
        qf_report_send(report);
        break;
    default:
        report.kind = word_of(data) == QF_SIGNAL_WORD(QF_SIGNAL_FAILED) ? QF_REPORT_GUEST_FAILED
                                                                        : QF_REPORT_GUEST_ENDED;
        qf_report_last(report);
    }
}

static void on_possible_sleep(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu, (void)data;
    qf_scheduler_may_sleep();
}

/*
 * What a WFE waits for is another core's store, which cannot come before that core's turn. So the
 * wait takes the rest of the round: too long, by half a round on average, for a short one.
 */
static void on_wait_for_event(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu, (void)data;
    uint64_t cycles = qf_scheduler_give_up_turn();
    if (qf_recording && qf_cores.running && cycles > 0) {
        qf_log_add(&qf_cores.running->log,
                   (struct qf_event){.kind = QF_EVENT_SPIN, .value = cycles});
    }
}

/*
 * A YIELD does nothing on the target, but QEMU would offer every other vCPU a block, only to be
 * refused. A spin loop would then run fifty times slower.
 */
static void on_yield(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    qf_qemu_skip_instruction(page_offset_of(data));
}

/* QEMU ends a block at such a write, so the new value is there before the next one. */
static void on_system_register_write(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu, (void)data;
    if (qf_cores.running) {
        qf_cores.running->system_registers_changed = true;
        qf_scheduler_interrupt();
    }
}

static void on_tlb_invalidate(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    /* By op2: VMALLE1, VAE1, ASIDE1, VAAE1, none, VALE1, none, VAALE1. */
    static const enum qf_tlb_scope scopes[8] = {
        QF_TLB_ALL, QF_TLB_PAGE, QF_TLB_ASID, QF_TLB_PAGE_ANY_ASID,
        QF_TLB_ALL, QF_TLB_PAGE, QF_TLB_ALL,  QF_TLB_PAGE_ANY_ASID};
    enum { LOCAL = 1 << 10 };
    uint32_t word = word_of(data);
    uint64_t operand = qf_operand(word, running_registers());
    struct qf_event flush = {.kind = QF_EVENT_TLB_FLUSH,
                             .size = scopes[(word >> 5) % 8],
                             .value = qf_untagged(operand << QF_PAGE_SHIFT),
                             .ref = (uint32_t)(operand >> 48)};
    for (struct qf_live_core *core = qf_cores.all; core < qf_cores.all + qf_cores.count; core++) {
        if (!(word & LOCAL) || core == qf_cores.running) {
            qf_warm_mmu_flush_first_level(&core->mmu, flush);
            qf_replay_add_flush(core, flush);
        }
    }
}

/* A write to ICC_SGI1R_EL1. The virt machine numbers its vCPUs in clusters of 16. */
static void on_interrupt_sent(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    enum { CLUSTER_SIZE = 16, CLUSTER_SHIFT = 16, TO_ALL_OTHERS_BIT = 40 };
    uint64_t request = qf_operand(word_of(data), running_registers());
    struct qf_live_core *sender = qf_cores.running;
    for (unsigned i = 0; i < qf_cores.count; i++) {
        bool named = request >> TO_ALL_OTHERS_BIT & 1 ||
                     ((uint8_t)(request >> CLUSTER_SHIFT) == i / CLUSTER_SIZE &&
                      request >> (i % CLUSTER_SIZE) & 1);
        if (!named || !qf_scheduler_is_asleep(i) || qf_cores.all[i].waker != QF_NO_WAKER) {
            continue;
        }
        qf_cores.all[i].waker = sender ? sender->index + 1 : QF_OUTSIDE_WAKER;
        if (sender && qf_recording) {
            qf_log_add(&sender->log, (struct qf_event){.kind = QF_EVENT_WAKE, .ref = i});
        }
    }
}

static const struct {
    uint32_t mask, word;
    qemu_exec_callback *callback;
    bool only_warming;
} watched[] = {
    {0xffffff9f, QF_SIGNAL_WORD(QF_SIGNAL_READY), on_signal, false}, /* the first four signals */
    {0xffffffff, 0xd503207f, on_possible_sleep, false},              /* WFI */
    {0xffe0001e, 0xd4000002, on_possible_sleep, false}, /* HVC and SMC, which may power it off */
    {0xffffffff, WFE, on_wait_for_event, false},
    {0xffffffff, YIELD, on_yield, false},
    {0xffffffe0, 0xd5181000, on_system_register_write, true}, /* SCTLR_EL1 */
    {0xffffff80, 0xd5182000, on_system_register_write, true}, /* TTBR0_EL1, TTBR1_EL1, TCR_EL1 */
    {0xffffffe0, 0xd518c000, on_system_register_write, true}, /* VBAR_EL1 */
    {0xfffffb00, 0xd5088300, on_tlb_invalidate, true},        /* TLBI of EL1, shared or local */
    {0xffffffe0, 0xd518cba0, on_interrupt_sent, true},
};

void qf_system_instrument(struct qemu_insn *insn, const uint32_t *words, unsigned index,
                          bool warming)
{
    uint32_t word = words[index];
    if (word == WFE && index > 0 && words[index - 1] == SEVL) {
        word = YIELD; /* its event is already there */
    }
    uintptr_t page_offset = qemu_plugin_insn_vaddr(insn) % (1 << QF_PAGE_SHIFT);
    for (size_t i = 0; i < G_N_ELEMENTS(watched); i++) {
        if ((word & watched[i].mask) == watched[i].word && (warming || !watched[i].only_warming)) {
            qemu_plugin_register_vcpu_insn_exec_cb(
                insn, watched[i].callback, QEMU_READS_REGISTERS,
                (void *)(page_offset << 48 | (uintptr_t)index << 32 | word));
        }
    }
}
