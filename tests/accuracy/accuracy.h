/*
 * The proof of the method, on the quickstart's Redis with nothing chosen by hand. Each core model
 * and basis is a program of its own, so that they run side by side. Only `make validate` runs them.
 */
#ifndef QF_TESTS_ACCURACY_ACCURACY_H
#define QF_TESTS_ACCURACY_ACCURACY_H

#include "tests/support/suite.h"

void register_accuracy(TCase *tests, const char *core_model, const char *basis);

#endif
