#include "functional-warm/scheduler.h"

/*
 * A refused vCPU still takes a pending interrupt. After this many passes over all vCPUs none is
 * left to take, so the paused state does not depend on how soon QEMU's main thread reacts.
 */
enum { SETTLING_PASSES = 4 };

enum { FIRMWARE_END = 0x4000 }; /* no program has code so low */

struct vcpu {
    void *cpu;
    int64_t debt;      /* what it overspent, at most 0 */
    uint64_t fraction; /* of an instruction, left over from earlier shares */
    uint64_t instructions;
    bool may_be_halted; /* so if QEMU passes it by, it has nothing to run */
    bool has_slept;
};

struct qf_turn qf_turn;

static struct {
    struct qf_schedule schedule;
    struct qf_scheduler_hooks hooks;
    struct vcpu vcpus[QF_MAX_VCPUS];
    unsigned ballast;
    uint64_t round, first_slot;
    int64_t granted; /* this turn's credit at its start, less what it gave up */
    bool started, stopped, round_was_empty;
    unsigned passes_since_stop;
} self;

void qf_scheduler_init(const struct qf_schedule *schedule, struct qf_scheduler_hooks hooks)
{
    self.schedule = *schedule;
    self.hooks = hooks;
    self.ballast = qf_machine_vcpus(&schedule->machine) - 1;
    for (unsigned i = 0; i <= self.ballast; i++) {
        self.vcpus[i] = (struct vcpu){.cpu = qf_qemu_cpu(i), .may_be_halted = true};
    }
}

static void begin_turn(unsigned index)
{
    struct vcpu *vcpu = &self.vcpus[index];
    vcpu->fraction += self.schedule.shares[index];
    self.granted = vcpu->debt + (int64_t)(vcpu->fraction >> QF_SHARE_FRACTION_BITS);
    vcpu->fraction &= (1 << QF_SHARE_FRACTION_BITS) - 1;
    qf_turn = (struct qf_turn){.credit = self.granted, .vcpu = index};
}

static void end_turn(void)
{
    struct vcpu *vcpu = &self.vcpus[qf_turn.vcpu];
    vcpu->instructions += (uint64_t)(self.granted - qf_turn.credit);
    vcpu->debt = MIN(qf_turn.credit, 0);
    vcpu->has_slept |= vcpu->may_be_halted;
    self.round_was_empty &= vcpu->may_be_halted && self.granted == qf_turn.credit;
    begin_turn(qf_turn.vcpu + 1);
}

static void begin_round(void)
{
    self.round_was_empty = true;
    begin_turn(0);
    self.hooks.round(self.round);
}

static bool all_may_be_halted(void)
{
    for (unsigned i = 0; i < self.ballast; i++) {
        if (!self.vcpus[i].may_be_halted) {
            return false;
        }
    }
    return true;
}

/* The ballast's credit comes from QEMU's own clock, so no error can add up over rounds. */
static void run_ballast(void)
{
    int64_t left = (int64_t)(self.first_slot + qf_schedule_slots(&self.schedule, self.round + 1) -
                             qf_qemu_clock());
    if (left > 0) {
        qf_turn = (struct qf_turn){qf_qemu_running_cpu(), left, self.ballast};
        return;
    }
    /* With every core asleep, only a timer can wake one, and QEMU breaks in for that itself. */
    bool idle = self.round_was_empty && all_may_be_halted();
    self.round++;
    begin_round();
    if (!idle || self.stopped) {
        qf_qemu_end_slice();
    }
}

static unsigned running_vcpu(void)
{
    unsigned index = qf_turn.vcpu;
    while (self.vcpus[index].cpu != qf_qemu_running_cpu()) {
        index = index == self.ballast ? 0 : index + 1;
    }
    return index;
}

/*
 * The firmware takes nine instructions to count each vCPU, which on a large machine may be more
 * than a share. No round can end until it has started the ballast, so it runs on in debt.
 */
static bool is_in_firmware(unsigned index)
{
    return self.round == 0 && index == 0 && qf_qemu_registers(self.vcpus[0].cpu)->pc < FIRMWARE_END;
}

void qf_scheduler_decide(unsigned length, void *caller)
{
    unsigned index = running_vcpu();
    struct vcpu *vcpu = &self.vcpus[index];
    if (!self.started) {
        self.started = true;
        self.first_slot = qf_qemu_clock() - length;
        begin_round();
    }
    if (self.stopped) {
        if (index == self.ballast && ++self.passes_since_stop == SETTLING_PASSES) {
            qf_qemu_pause();
        }
        qf_qemu_refuse_block(caller);
    }
    vcpu->may_be_halted = false;
    while (qf_turn.vcpu < index &&
           (qf_turn.credit <= 0 || self.vcpus[qf_turn.vcpu].may_be_halted)) {
        end_turn();
    }
    if (qf_turn.vcpu != index ||
        (qf_turn.credit <= 0 && index != self.ballast && !is_in_firmware(index))) {
        qf_qemu_refuse_block(caller);
    }
    if (index == self.ballast) {
        run_ballast();
        return;
    }
    if (!qf_turn.cpu) {
        qf_turn.cpu = vcpu->cpu;
        self.hooks.resume(index, vcpu->has_slept);
        vcpu->has_slept = false;
    }
    qf_turn.credit -= length;
    if (qf_turn.credit <= 0) {
        qf_qemu_end_slice();
    }
}

void qf_scheduler_may_sleep(void)
{
    self.vcpus[qf_turn.vcpu].may_be_halted = true;
    qf_scheduler_interrupt();
}

uint64_t qf_scheduler_give_up_turn(void)
{
    int64_t unspent = MAX(qf_turn.credit, 0);
    qf_turn.credit -= unspent;
    self.granted -= unspent;
    return ((uint64_t)unspent << QF_SHARE_FRACTION_BITS) * self.schedule.round_cycles /
           self.schedule.shares[qf_turn.vcpu];
}

bool qf_scheduler_is_asleep(unsigned vcpu)
{
    return self.vcpus[vcpu].has_slept;
}

uint64_t qf_scheduler_round(void)
{
    return self.round;
}

void qf_scheduler_stop(void)
{
    self.stopped = true;
}

void qf_scheduler_set_shares(const uint64_t *instructions)
{
    for (unsigned i = 0; i < self.schedule.machine.cores; i++) {
        self.schedule.shares[i] = MAX(instructions[i], 1) << QF_SHARE_FRACTION_BITS;
    }
    begin_turn(0);
}

uint64_t qf_scheduler_instructions(unsigned vcpu)
{
    return self.vcpus[vcpu].instructions;
}

void qf_scheduler_fill_in(struct qf_report *report)
{
    report->round = self.round;
    for (unsigned i = 0; i < self.ballast; i++) {
        *(i < self.schedule.machine.cores ? &report->instructions : &report->client_instructions) +=
            self.vcpus[i].instructions;
    }
}
