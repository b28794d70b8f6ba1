/* A study's samples as one of its workload's components sees them: those of its own cores. */
#ifndef QF_QFLEX_STUDY_COMPONENT_SAMPLES_H
#define QF_QFLEX_STUDY_COMPONENT_SAMPLES_H

#include <stdio.h>

#include "qflex/guest/components.h"
#include "qflex/study/time.h"

/* Fills `part` as if the chip had no other cores. Release it with qf_samples_release. */
void qf_component_samples(struct qf_samples *part, const struct qf_samples *samples,
                          struct qf_component component);

/* The columns that end a line of samples.csv, each after a comma: a UIPC for each component. */
void qf_component_write_titles(FILE *csv, const struct qf_recipe *recipe);
void qf_component_write_uipcs(FILE *csv, const struct qf_recipe *recipe,
                              const struct qf_samples *samples, size_t point);

#endif
