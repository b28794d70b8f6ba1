#include "functional-warm/census.h"

#include <xxhash.h>

#include "functional-warm/follow.h"
#include "functional-warm/report.h"
#include "functional-warm/spans.h"

static struct {
    size_t pages;
    uint64_t *contents;
    uint8_t *flags;
    uint64_t points_passed;
} self;

static uint64_t content_of(size_t page)
{
    return XXH3_64bits(qf_ram.host + (page << QF_PAGE_SHIFT), 1 << QF_PAGE_SHIFT);
}

static void begin(void)
{
    self.pages = qf_ram.bytes >> QF_PAGE_SHIFT;
    self.contents = g_new(uint64_t, self.pages);
    self.flags = g_new0(uint8_t, self.pages);
    for (size_t page = 0; page < self.pages; page++) {
        self.contents[page] = content_of(page);
    }
    qf_qemu_forget_writes();
}

static _Noreturn void end(void)
{
    qf_replay_catch_up();
    struct qf_writes *writes = qf_qemu_take_writes();
    for (size_t page = 0; page < self.pages; page++) {
        uint64_t paddr = QF_RAM_BASE + (page << QF_PAGE_SHIFT);
        /* QEMU records no device's write, so only the content can show one. */
        if (qf_writes_have(writes, paddr) || content_of(page) != self.contents[page]) {
            self.flags[page] |= QF_CENSUS_CHANGED;
        }
        if (qf_caches_have_touched(paddr)) {
            self.flags[page] |= QF_CENSUS_TOUCHED;
        }
    }
    g_free(writes);
    qf_report_send((struct qf_report){.kind = QF_REPORT_CENSUS,
                                      .payload_bytes = self.pages * (sizeof(uint64_t) + 1)});
    qf_report_send_bytes(self.contents, self.pages * sizeof(uint64_t));
    qf_report_send_bytes(self.flags, self.pages);
    qf_report_last((struct qf_report){.kind = QF_REPORT_DONE});
}

void qf_census_step(const struct qf_job *job, const struct qf_listed_point *listed, uint64_t round)
{
    if (round == 0) {
        begin();
    }
    if (round >= job->points.threshold) {
        qf_spans_step(&job->points, job->points.threshold, round);
    }
    while (self.points_passed < job->points.count && listed[self.points_passed].round == round) {
        struct qf_report report = {.kind = QF_REPORT_POINT, .point.index = self.points_passed++};
        qf_cores_count_instructions(report.core_instructions);
        qf_report_send(report);
    }
    if (round == job->last_round) {
        end();
    }
}

void qf_census_follow_prefetch(unsigned wrong_vcpu, void *data)
{
    qf_follow_prefetch(wrong_vcpu, data);
    const struct qf_live_core *core = qf_cores.running;
    if (!core) {
        return;
    }
    uint64_t vaddr = qf_follow_prefetch_address(core, GPOINTER_TO_UINT(data));
    struct qf_page page;
    if (qf_walk(&core->mmu.regime, vaddr, &page) && !page.device) {
        self.flags[(qf_page_paddr(&page, vaddr) - QF_RAM_BASE) >> QF_PAGE_SHIFT] |=
            QF_CENSUS_CHANGED;
    }
}
