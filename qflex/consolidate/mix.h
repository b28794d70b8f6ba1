/* A mix: the libraries that are a chip's VMs, where each sits, and the machine that times them. */
#ifndef QF_QFLEX_CONSOLIDATE_MIX_H
#define QF_QFLEX_CONSOLIDATE_MIX_H

#include "qflex/study/recipe.h"
#include "timing/hypervisor/vm.h"

#define QF_KIND_CONSOLIDATION "consolidation"

struct qf_mix_vm {
    struct qf_vm vm;
    struct qf_library library;
    struct qf_recipe recipe; /* the library's, on the chip's machine but for its mesh and memory */
    unsigned first_copy;     /* the first VM of the same library */
    unsigned copy, copies;   /* its place among those, and their number */
    int hold;
    GArray *constant_pages; /* behind those of `vm`, or NULL */
};

struct qf_mix {
    struct qf_mix_vm *vms;
    unsigned count;
    /* The chip's target, and the keys of sampling that timing reads. Its workload is only a name.
     */
    struct qf_recipe recipe;
    size_t points;        /* of each VM: the fewest that a library has */
    unsigned most_copies; /* of one library */
    struct qf_id id;      /* of the libraries and their points, in order; not of the machine */
};

/*
 * `paths` are libraries or studies, and end in NULL. `target` may be NULL. Refuses VMs that do not
 * fit the mesh, and libraries that cannot start the machine warm or do not go together. With
 * `hold`, no other command may change their studies until the mix is released, which it must be
 * whether or not this succeeds.
 */
bool qf_mix_read(struct qf_mix *mix, char **paths, const char *target, char **assignments,
                 bool hold, struct qf_error *error);
void qf_mix_release(struct qf_mix *mix);

/* The assignments by which qf_mix_read gives this same mix with no target, for g_strfreev. */
char **qf_mix_assignments(const struct qf_mix *mix);

/*
 * The recipe by which a library is timed as a VM: the machine that was asked for, cut down to the
 * `mesh` that it was warmed with. It fails as qf_recipe_of_library does.
 */
bool qf_recipe_of_vm(struct qf_recipe *recipe, const struct qf_library *library,
                     struct qf_shape mesh, const char *target, char **assignments,
                     struct qf_error *error);

/* The workload's name, without its folder, in valid UTF-8. The caller frees it. */
char *qf_mix_vm_name(const struct qf_mix_vm *vm);

/* The tiles that have no VM. */
unsigned qf_mix_vacant_tiles(const struct qf_mix *mix);

#endif
