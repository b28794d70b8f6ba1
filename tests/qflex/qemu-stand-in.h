/* Programs that pass for QEMU, as far as qflex looks before it starts a guest. */
#ifndef QF_TESTS_QFLEX_QEMU_STAND_IN_H
#define QF_TESTS_QFLEX_QEMU_STAND_IN_H

#include "functional-warm/qemu-symbols.h"

#define DEFINE(symbol) "int " #symbol ";\n"
#define INTERNALS QF_QEMU_INTERNALS(DEFINE)
#define PLUGIN_API "int qemu_plugin_register_vcpu_tb_trans_cb;\n"
#define BANNER(version) "QEMU emulator version " version " (Debian)\\n neoverse-n1"

/* Compiles FOLDER/qemu-system-aarch64, which exports `symbols` and always prints `banner`. */
const char *make_qemu(const char *folder, const char *banner, const char *symbols);

#endif
