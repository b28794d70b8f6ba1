/* The part of QEMU's plugin API, version 4, that we call. Debian's packages hold no header. */
#ifndef QF_FUNCTIONAL_WARM_QEMU_API_H
#define QF_FUNCTIONAL_WARM_QEMU_API_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

enum { QEMU_PLUGIN_API_VERSION = 4 };
enum qemu_register_use { QEMU_READS_NO_REGISTERS, QEMU_READS_REGISTERS, QEMU_WRITES_REGISTERS };
enum { QEMU_LOADS_AND_STORES = 3 };

struct qemu_block;
struct qemu_insn;
struct qemu_hwaddr;
struct qemu_register;

struct qemu_register_name {
    struct qemu_register *handle;
    const char *name, *feature;
};

/* Under -icount, QEMU 10.0 passes the vCPU that translated the code, not the one that runs it. */
typedef void qemu_exec_callback(unsigned wrong_vcpu, void *data);
typedef void qemu_access_callback(unsigned wrong_vcpu, uint32_t info, uint64_t vaddr, void *data);

void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id,
                                           void (*callback)(uint64_t, struct qemu_block *));
void qemu_plugin_register_vcpu_tb_exec_cb(struct qemu_block *block, qemu_exec_callback *callback,
                                          enum qemu_register_use use, void *data);
void qemu_plugin_register_vcpu_insn_exec_cb(struct qemu_insn *insn, qemu_exec_callback *callback,
                                            enum qemu_register_use use, void *data);
void qemu_plugin_register_vcpu_mem_cb(struct qemu_insn *insn, qemu_access_callback *callback,
                                      enum qemu_register_use use, int directions, void *data);

size_t qemu_plugin_tb_n_insns(const struct qemu_block *block);
uint64_t qemu_plugin_tb_vaddr(const struct qemu_block *block);
struct qemu_insn *qemu_plugin_tb_get_insn(const struct qemu_block *block, size_t index);
size_t qemu_plugin_insn_data(const struct qemu_insn *insn, void *bytes, size_t room);
uint64_t qemu_plugin_insn_vaddr(const struct qemu_insn *insn);
void *qemu_plugin_insn_haddr(const struct qemu_insn *insn);

unsigned qemu_plugin_mem_size_shift(uint32_t info);
bool qemu_plugin_mem_is_store(uint32_t info);
struct qemu_hwaddr *qemu_plugin_get_hwaddr(uint32_t info, uint64_t vaddr);
uint64_t qemu_plugin_hwaddr_phys_addr(const struct qemu_hwaddr *hwaddr);

GArray *qemu_plugin_get_registers(void);
int qemu_plugin_read_register(struct qemu_register *handle, GByteArray *bytes);

/* What QEMU looks for in a plugin. */
__attribute__((visibility("default"))) extern int qemu_plugin_version;
__attribute__((visibility("default"))) int qemu_plugin_install(uint64_t id, const void *info,
                                                               int argc, char **argv);

#endif
