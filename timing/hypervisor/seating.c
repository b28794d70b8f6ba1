#include "timing/hypervisor/seating.h"

#include <stdlib.h>

static uint64_t bit(unsigned tile)
{
    return UINT64_C(1) << tile;
}

static struct qf_shape squarest(unsigned tiles)
{
    unsigned rows = 1;
    for (unsigned more = 2; more * more <= tiles; more++) {
        rows = tiles % more == 0 ? more : rows;
    }
    return (struct qf_shape){.columns = tiles / rows, .rows = rows};
}

struct qf_shape qf_mesh_for(unsigned cores)
{
    struct qf_shape mesh = squarest(cores);
    return mesh.columns <= 2 * mesh.rows ? mesh : qf_mesh_for(cores + 1);
}

/* These three give a mask of tiles, or 0. */
static uint64_t find_rectangle(struct qf_shape mesh, uint64_t taken, unsigned columns,
                               unsigned rows)
{
    for (unsigned corner = 0; corner < mesh.columns * mesh.rows; corner++) {
        if (corner % mesh.columns + columns > mesh.columns ||
            corner / mesh.columns + rows > mesh.rows) {
            continue;
        }
        uint64_t tiles = 0;
        for (unsigned i = 0; i < columns * rows; i++) {
            tiles |= bit(corner + i / columns * mesh.columns + i % columns);
        }
        if (!(tiles & taken)) {
            return tiles;
        }
    }
    return 0;
}

static uint64_t find_squarest(struct qf_shape mesh, uint64_t taken, unsigned cores)
{
    uint64_t tiles = 0;
    for (unsigned side = squarest(cores).rows; side > 0 && !tiles; side--) {
        if (cores % side == 0) {
            tiles = find_rectangle(mesh, taken, cores / side, side);
            tiles = tiles ? tiles : find_rectangle(mesh, taken, side, cores / side);
        }
    }
    return tiles;
}

static uint64_t find_nearest(struct qf_shape mesh, uint64_t taken, unsigned cores)
{
    int columns = (int)mesh.columns, first = __builtin_ctzll(~taken);
    uint64_t tiles = 0;
    for (int hops = 0; cores > 0 && hops < columns + (int)mesh.rows; hops++) {
        for (int tile = first; cores > 0 && tile < columns * (int)mesh.rows; tile++) {
            if (!(taken & bit((unsigned)tile)) &&
                abs(tile % columns - first % columns) + tile / columns - first / columns == hops) {
                tiles |= bit((unsigned)tile);
                cores--;
            }
        }
    }
    return cores == 0 ? tiles : 0;
}

static uint64_t seat(struct qf_vm *vm, struct qf_shape mesh, uint64_t taken)
{
    uint64_t tiles = find_squarest(mesh, taken, vm->cores);
    tiles = tiles || !~taken ? tiles : find_nearest(mesh, taken, vm->cores);
    if (!tiles) {
        qf_bug("a VM of %u cores has no room on the mesh", vm->cores);
    }
    unsigned core = 0;
    for (uint64_t rest = tiles; rest; rest &= rest - 1) {
        vm->tiles[core++] = (uint8_t)__builtin_ctzll(rest);
    }
    return tiles;
}

void qf_seat_vms(struct qf_vm *vms, unsigned count, struct qf_shape mesh)
{
    uint64_t taken = 0;
    for (unsigned cores = QF_MAX_CORES; cores > 0; cores--) {
        for (unsigned i = 0; i < count; i++) {
            taken |= vms[i].cores == cores ? seat(&vms[i], mesh, taken) : 0;
        }
    }
}
