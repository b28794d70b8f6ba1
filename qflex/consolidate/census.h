/*
 * The census of a library's guest: the 4 KiB pages of its RAM that stay constant, and a hash of
 * each. A page is constant if no vCPU writes it and it holds the same throughout, from the
 * checkpoint to the end of the last window. So no point has a dirty line in it, nor a store or a
 * prefetch for one in its window. Pages that no modelled core touches are left out.
 *
 * Points hold no memory, so this repeats the runs that warmed the library. docs/page-sharing.md
 * has the rules.
 */
#ifndef QF_QFLEX_CONSOLIDATE_CENSUS_H
#define QF_QFLEX_CONSOLIDATE_CENSUS_H

#include "flexpoint/library.h"
#include "timing/hypervisor/vm.h"

/*
 * An array of struct qf_constant_page, sorted by page, for the caller to free; NULL on failure.
 *
 * Unless `extra_cycles` is 0, the pages also stay constant in one unbroken run, as a live guest
 * makes it, from the first epoch's checkpoint to so many cycles after the last window.
 *
 * The answer is kept in `cache_folder`, which is made if need be. Only a call that finds none there
 * needs QEMU and the checkpoints of the study that the library lies in. A checkpoint that is
 * missing or another is QF_BAD_INPUT.
 */
GArray *qf_census_get(const struct qf_library *library, uint64_t extra_cycles,
                      const char *cache_folder, struct qf_error *error);

/* Only reads what this build's qf_census_get has kept, and fails if that is absent or damaged. */
GArray *qf_census_read(const struct qf_library *library, uint64_t extra_cycles,
                       const char *cache_folder, struct qf_error *error);

#endif
