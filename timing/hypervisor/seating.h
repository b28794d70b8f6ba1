/* Which tiles each VM gets. */
#ifndef QF_TIMING_HYPERVISOR_SEATING_H
#define QF_TIMING_HYPERVISOR_SEATING_H

#include "timing/hypervisor/vm.h"

/*
 * Fills in the tiles of VMs whose cores the mesh has room for. From the largest VM down, each takes
 * the squarest free rectangle, the first in tile order; or, if there is none, the free tiles that
 * are nearest to the first. Its cores lie on its tiles in order.
 */
void qf_seat_vms(struct qf_vm *vms, unsigned count, struct qf_shape mesh);

/* The smallest mesh of at least so many tiles that is from as wide as high to twice that. */
struct qf_shape qf_mesh_for(unsigned cores);

#endif
