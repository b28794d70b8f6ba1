/* Reads traces back with the xz program, so that none of our own code takes part. */
#ifndef QF_TESTS_EXPORT_TRACE_TOOLS_H
#define QF_TESTS_EXPORT_TRACE_TOOLS_H

#include <glib.h>

#include "tests/support/command.h"

/* A trace's records. The caller releases them. */
GBytes *unpack_trace(const char *path);

/* The little-endian address at a byte of a record. */
uint64_t address_at(GBytes *trace, size_t record, size_t offset);

/* Where ChampSim's input_instr has its fields, and its size. */
enum { IP = 0, IS_BRANCH = 8, TAKEN = 9, RESULTS = 10, SOURCES = 12, STORES = 16, LOADS = 32 };
enum { RECORD = 64 };

#endif
