#include "functional-warm/code.h"

#include <glib.h>
#include <string.h>

#include "uarch/a64/decode.h"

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

struct qf_code *qf_code_intern(uint64_t paddr, bool user, const uint32_t *words, unsigned length)
{
    static GHashTable *known;
    if (!known) {
        known = g_hash_table_new(hash, equal);
    }
    struct qf_insn last;
    qf_a64_decode(words[length - 1], &last);
    struct qf_code *code = g_malloc(sizeof *code + length * sizeof(uint32_t));
    *code = (struct qf_code){.paddr = paddr,
                             .length = (uint16_t)length,
                             .branch = last.branch,
                             .user = user,
                             .may_be_vector = !user && paddr % VECTOR_BYTES == 0,
                             .falls_through = last.branch == QF_BRANCH_NONE &&
                                              last.insn_class != QF_CLASS_EXCEPTION,
                             .ends_in_zeroing = last.flags & QF_INSN_ZERO_BLOCK};
    memcpy(code->words, words, length * sizeof(uint32_t));

    struct qf_code *same = g_hash_table_lookup(known, code);
    if (same) {
        g_free(code);
        return same;
    }
    g_hash_table_add(known, code);
    return code;
}
