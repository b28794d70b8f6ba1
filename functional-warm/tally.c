#include "functional-warm/tally.h"

#include <math.h>

#include "base/guest-signals.h"
#include "functional-warm/report.h"
#include "functional-warm/scheduler.h"

#define WFI 0xd503207fU

struct qf_tally qf_tally;

static struct {
    const struct qf_job *job;
    GArray *answers;
    bool offer_is_taken;
    uint64_t answered_instructions[QF_MAX_CORES];
} self;

void qf_tally_init(const struct qf_job *job)
{
    self.job = job;
    self.answers = g_array_new(false, false, sizeof(struct qf_answer));
    self.offer_is_taken = job->offer.kind == QF_LOAD_KEEP;
}

static void on_question(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu, (void)data;
    qf_qemu_set_register(0, self.job->offer.kind);
    qf_qemu_set_register(1, self.job->offer.amount);
    qf_qemu_set_register(2, self.job->offer.seed);
    self.offer_is_taken = true;
}

static double take_work_cycles(void)
{
    const struct qf_schedule *schedule = &self.job->schedule;
    double rounds = 0;
    for (unsigned core = 0; core < schedule->machine.cores; core++) {
        uint64_t instructions = qf_scheduler_instructions(core);
        rounds += (double)(instructions - self.answered_instructions[core]) /
                  ldexp((double)schedule->shares[core], -QF_SHARE_FRACTION_BITS);
        self.answered_instructions[core] = instructions;
    }
    return rounds * (double)schedule->round_cycles;
}

static void on_answer(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu, (void)data;
    const uint64_t *x = qf_qemu_registers(qf_qemu_running_cpu())->x;
    struct qf_answer answer = {x[0], x[1], take_work_cycles(), x[2] != 0};
    if (self.offer_is_taken) {
        g_array_append_val(self.answers, answer);
    }
}

static void on_idle_entry(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu, (void)data;
    qf_tally.idle_entries[qf_turn.vcpu]++;
}

void qf_tally_instrument(struct qemu_insn *insn, uint32_t word)
{
    bool tallies = self.job->tally_rounds > 0;
    if (word == QF_SIGNAL_WORD(QF_SIGNAL_LOAD) && self.job->offer.kind != QF_LOAD_KEEP) {
        qemu_plugin_register_vcpu_insn_exec_cb(insn, on_question, QEMU_WRITES_REGISTERS, NULL);
    } else if (word == QF_SIGNAL_WORD(QF_SIGNAL_REQUEST) && tallies) {
        qemu_plugin_register_vcpu_insn_exec_cb(insn, on_answer, QEMU_READS_REGISTERS, NULL);
    } else if (word == WFI && tallies) {
        qemu_plugin_register_vcpu_insn_exec_cb(insn, on_idle_entry, QEMU_READS_NO_REGISTERS, NULL);
    }
}

void qf_tally_send(void)
{
    for (unsigned vcpu = 0; vcpu < qf_machine_vcpus(&self.job->schedule.machine); vcpu++) {
        qf_tally.instructions[vcpu] = qf_scheduler_instructions(vcpu);
    }
    size_t answer_bytes = self.answers->len * sizeof(struct qf_answer);
    qf_report_send((struct qf_report){.kind = QF_REPORT_TALLY,
                                      .payload_bytes = sizeof qf_tally + answer_bytes});
    qf_report_send_bytes(&qf_tally, sizeof qf_tally);
    qf_report_send_bytes(self.answers->data, answer_bytes);
    g_array_set_size(self.answers, 0);
}
