#include "qflex/report/stack-key.h"

#include "qflex/study/metrics.h"

void qf_page_stack_key(struct qf_page *page)
{
    static const struct qf_page_column columns[] = {{.title = "Part of the CPI stack"},
                                                    {.title = "Its cycles"}};
    qf_page_table(page, columns, G_N_ELEMENTS(columns));
    for (size_t i = 0; i < qf_stack_part_count; i++) {
        qf_page_cell(page, "%s", qf_stack_parts[i].name);
        qf_page_cell(page, "%s", qf_stack_parts[i].help);
    }
    qf_page_paragraph(page, QF_TONE_ASIDE,
                      "A cycle goes to one cause alone, so a stall that grows may hide "
                      "another, whose part then shrinks.");
}
