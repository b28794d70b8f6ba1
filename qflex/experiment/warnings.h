/* The warnings of an experiment's cells, each said once. */
#ifndef QF_QFLEX_EXPERIMENT_WARNINGS_H
#define QF_QFLEX_EXPERIMENT_WARNINGS_H

#include <jansson.h>

/* Adds a cell's to `gathered`, an object that starts empty. `mix` has its `name` and its `vms`. */
void qf_warnings_gather(json_t *gathered, const json_t *warnings, const json_t *mix,
                        const char *machine);

/*
 * A new array of sentences, each after the cells that it is about. Warnings that differ only in
 * their figures count as one, and the first stands for them. `machines` is how many each mix has.
 */
json_t *qf_warnings_sentences(json_t *gathered, size_t machines);

#endif
