#include "tests/timing/vm-rig.h"

static uint64_t watch_message(void *context, struct qf_message *message)
{
    struct vm_rig *rig = context;
    /* Only a message to memory is not handed to `deliver`, and only it comes back with its tiles
     * swapped. */
    bool to_memory = message->event.fire != message->deliver &&
                     message->network == QF_NETWORK_REQUEST &&
                     g_hash_table_add(rig->at_memory, message);
    bool from_memory = !to_memory && g_hash_table_remove(rig->at_memory, message);
    rig->memory_reader = to_memory ? message->from_tile : rig->memory_reader;
    unsigned home = vm_rig_vm_of((unsigned)(message->line % VM_RIG_TILES));
    rig->crossings += (!from_memory && vm_rig_vm_of(message->from_tile) != home) ||
                      (!to_memory && vm_rig_vm_of(message->to_tile) != home);
    return rig->delays ? (uint64_t)g_rand_int_range(rig->delays, 0, 20) : 0;
}

static void ignore_transition(void *context, const struct qf_controller *controller, unsigned state,
                              unsigned event)
{
    (void)context, (void)controller, (void)state, (void)event;
}

struct vm_rig *vm_rig_new(const char *keys, const struct qf_constant_page *constant)
{
    struct vm_rig *rig = g_new0(struct vm_rig, 1);
    g_autofree char *all = g_strconcat("mesh=4x4 l2.slice_size=64KiB ", keys, NULL);
    struct qf_vm vms[VM_RIG_VMS] = {0};
    for (unsigned tile = 0; tile < VM_RIG_TILES; tile++) {
        struct qf_vm *vm = &vms[vm_rig_vm_of(tile)];
        vm->tiles[vm->cores++] = (uint8_t)tile;
        vm->constant_pages = constant;
        while (constant && constant[vm->constant_count].page) {
            vm->constant_count++;
        }
    }
    rig->base = uncore_rig_new(all);
    rig->hypervisor = qf_hypervisor_new(&rig->base->target, vms, VM_RIG_VMS);
    rig->probe = (struct qf_probe){watch_message, ignore_transition, rig};
    rig->at_memory = g_hash_table_new(NULL, NULL);
    qf_uncore_attach_hypervisor(rig->base->uncore, rig->hypervisor);
    qf_uncore_attach_probe(rig->base->uncore, &rig->probe);
    return rig;
}

void vm_rig_free(struct vm_rig *rig)
{
    uncore_rig_free(rig->base);
    qf_hypervisor_free(rig->hypervisor);
    g_hash_table_unref(rig->at_memory);
    g_clear_pointer(&rig->delays, g_rand_free);
    g_free(rig);
}
