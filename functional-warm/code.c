#include "functional-warm/code.h"

#include <glib.h>
#include <string.h>

#include "base/error.h"

enum { VECTOR_BYTES = 0x80 };

static guint hash(gconstpointer key)
{
    const struct qf_code *code = key;
    return (guint)(code->paddr / 4) * 31 + code->length + code->words[0];
}

static gboolean equal(gconstpointer left, gconstpointer right)
{
    const struct qf_code *a = left, *b = right;
    return a->paddr == b->paddr && a->length == b->length && a->user == b->user &&
           memcmp(a->words, b->words, a->length * sizeof(uint32_t)) == 0;
}

static qf_handle handle_of(const struct qf_code *code)
{
    if ((uintptr_t)code >> QF_HANDLE_POINTER_BITS) {
        qf_bug("the host's addresses have more than %d bits", QF_HANDLE_POINTER_BITS);
    }
    struct qf_insn last;
    qf_a64_decode(code->words[code->length - 1], &last);
    bool falls_through = last.branch == QF_BRANCH_NONE && last.insn_class != QF_CLASS_EXCEPTION;
    return (uintptr_t)code | (code->user ? QF_HANDLE_USER : 0) |
           (!code->user && code->paddr % VECTOR_BYTES == 0 ? QF_HANDLE_MAY_BE_VECTOR : 0) |
           (falls_through ? QF_HANDLE_FALLS_THROUGH : 0) |
           (last.flags & QF_INSN_ZERO_BLOCK ? QF_HANDLE_ENDS_IN_ZEROING : 0) |
           (uint64_t)last.branch << QF_HANDLE_BRANCH_SHIFT |
           (uint64_t)(code->length - 1) << QF_HANDLE_LENGTH_SHIFT;
}

qf_handle qf_code_intern(uint64_t paddr, bool user, const uint32_t *words, unsigned length)
{
    static GHashTable *known;
    if (!known) {
        known = g_hash_table_new(hash, equal);
    }
    struct qf_code *code = g_malloc(sizeof *code + length * sizeof(uint32_t));
    *code = (struct qf_code){.paddr = paddr, .length = (uint16_t)length, .user = user};
    memcpy(code->words, words, length * sizeof(uint32_t));
    const struct qf_code *same = g_hash_table_lookup(known, code);
    if (same) {
        g_free(code);
        return handle_of(same);
    }
    g_hash_table_add(known, code);
    return handle_of(code);
}
