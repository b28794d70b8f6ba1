/* What the sections of a study's report share. */
#ifndef QF_QFLEX_REPORT_STUDY_PRIVATE_H
#define QF_QFLEX_REPORT_STUDY_PRIVATE_H

#include "qflex/report/numbers.h"
#include "qflex/report/study.h"
#include "qflex/study/saved.h"
#include "sampler/estimate.h"

/* A study whose files agree, and whose results have the right shape wherever they have a field. */
struct qf_subject {
    struct qf_study study; /* the paths */
    struct qf_saved saved;
    const json_t *results; /* with what an earlier release left out, where the folder has it */
    bool is_mix;           /* then the recipe holds only for the target and the keys of timing */
    const struct qf_sampling *sampling;
    const struct qf_target *target;
    struct qf_estimate uipc;
    struct qf_quantity confidence, error;      /* such as "95%" */
    double *indices, *cycles, *epochs, *fills; /* for each sample; any may be NULL */
    char *recipe_text, *workload;              /* its name, with no folder */
};

/* Release `subject` whether or not this succeeds. */
bool qf_subject_read(struct qf_subject *subject, const char *folder, struct qf_error *error);
void qf_subject_release(struct qf_subject *subject);

/* Of every field that the report shows. */
bool qf_results_check_shape(const json_t *results, const struct qf_target *target,
                            struct qf_error *error);
bool qf_fixed_work_check_shape(const json_t *results, const struct qf_target *target,
                               struct qf_error *error);

/* An estimate times `scale`. All is NaN if it is null or absent. */
struct qf_interval {
    double mean, low, high;
    double margin; /* to the farther end */
};

struct qf_interval qf_interval_of(const json_t *estimate, double scale);

/* Of the library. The first release's lists had one epoch, and no point but the base ones. */
double qf_subject_epochs(const struct qf_subject *subject);
double qf_subject_base_points(const struct qf_subject *subject);

/* The unit of UIPC on an axis. */
#define QF_UIPC_UNIT "user instructions per cycle"

/* How to get what an earlier release did not record. */
#define QF_TIME_AGAIN "Run `qflex time` on the study's library to get it."

/* The caller frees it. */
char *qf_method_sentence(const struct qf_subject *subject);
/* Its end: how the points were timed, and the result. */
void qf_method_add_timing(GString *text, const struct qf_subject *subject);

/* A plot whose x is the place in the population, with the epochs marked; and a sample's x there. */
struct qf_plot *qf_population_plot(const struct qf_subject *subject, const char *title,
                                   struct qf_axis y);
double qf_population_place(const struct qf_subject *subject, size_t sample);
/* Draws a value for each sample, times `scale`. */
void qf_population_points(struct qf_plot *plot, const struct qf_subject *subject, const char *name,
                          const double *values, double scale);

/* The mean of UIPC as a line, and if it is to lie under other marks, its interval as a strip. */
void qf_plot_mean_uipc(struct qf_plot *plot, const struct qf_subject *subject,
                       enum qf_dimension dimension);
void qf_plot_uipc_interval(struct qf_plot *plot, const struct qf_subject *subject,
                           enum qf_dimension dimension);

/* A plot whose x and y are a tile's column and row. */
struct qf_plot *qf_mesh_plot(const char *title, enum qf_plot_width width, struct qf_shape mesh);

/* A box for each of the results' `warnings`. */
void qf_page_warnings(struct qf_page *page, const json_t *results);

/* Publishes and frees the page. If that is NULL, it warns of `error` and succeeds. */
bool qf_report_publish(struct qf_page *page, const char *folder, struct qf_error *error);

/* In the order of the page. The sample and its warming share a heading, which they do not add. */
void qf_section_result(struct qf_page *page, const struct qf_subject *subject);
void qf_section_metrics(struct qf_page *page, const struct qf_subject *subject);
void qf_section_sample(struct qf_page *page, const struct qf_subject *subject);
void qf_section_warming(struct qf_page *page, const struct qf_subject *subject);
void qf_section_stacks(struct qf_page *page, const struct qf_subject *subject);
void qf_section_mesh(struct qf_page *page, const struct qf_subject *subject);

/* From the method to the mesh: what a study's page and a mix's both have. */
void qf_sections_of_sample(struct qf_page *page, const struct qf_subject *subject,
                           const char *method);

#endif
