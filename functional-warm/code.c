#include "functional-warm/code.h"

#include <glib.h>
#include <string.h>

#include "functional-warm/report.h"

enum { VECTOR_BYTES = 0x80 };

static GHashTable *known;
static GPtrArray *by_number;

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

const struct qf_code *qf_code_numbered(uint32_t number)
{
    return by_number->pdata[number];
}

uint32_t qf_code_numbers(void)
{
    return by_number ? by_number->len : 1;
}

static qf_handle plain_handle(const struct qf_code *code)
{
    return (uint64_t)qf_what(QF_ENTRY_BLOCK, code->number) << 32 |
           (code->user ? QF_HANDLE_USER : 0) | 4 * (uint64_t)code->length << QF_HANDLE_BRANCH_BITS;
}

static qf_handle handle_of(const struct qf_code *code)
{
    struct qf_insn last;
    qf_a64_decode(code->words[code->length - 1], &last);
    bool falls_through = last.branch == QF_BRANCH_NONE && last.insn_class != QF_CLASS_EXCEPTION;
    return plain_handle(code) | last.branch |
           (!code->user && code->paddr % VECTOR_BYTES == 0 ? QF_HANDLE_MAY_BE_VECTOR : 0) |
           (falls_through ? QF_HANDLE_FALLS_THROUGH : 0) |
           (last.flags & QF_INSN_ZERO_BLOCK ? QF_HANDLE_ENDS_IN_ZEROING : 0);
}

static struct qf_code *new_code(uint64_t paddr, bool user, const uint32_t *words, unsigned length)
{
    struct qf_code *code = g_malloc(sizeof *code + length * sizeof(uint32_t));
    *code = (struct qf_code){
        .paddr = paddr, .next_cut = code, .length = (uint16_t)length, .user = user};
    memcpy(code->words, words, length * sizeof(uint32_t));
    return code;
}

static void give_number(struct qf_code *code)
{
    if (by_number->len > qf_what_detail(UINT32_MAX)) {
        struct qf_error error;
        qf_fail(&error, "the guest has run %u different blocks, the most that warming can follow",
                by_number->len - 1);
        qf_hint(&error, "raise sampling.epochs, so that each process warms less of the run");
        qf_report_error(&error);
    }
    code->number = by_number->len;
    g_ptr_array_add(by_number, code);
}

qf_handle qf_code_intern(uint64_t paddr, bool user, const uint32_t *words, unsigned length)
{
    if (!known) {
        known = g_hash_table_new(hash, equal);
        by_number = g_ptr_array_new();
        g_ptr_array_add(by_number, NULL);
    }
    struct qf_code *code = new_code(paddr, user, words, length);
    const struct qf_code *same = g_hash_table_lookup(known, code);
    if (same) {
        g_free(code);
        return handle_of(same);
    }
    give_number(code);
    g_hash_table_add(known, code);
    return handle_of(code);
}

qf_handle qf_code_cut(qf_handle handle, unsigned length)
{
    struct qf_code *longer = by_number->pdata[qf_handle_code(handle)->number];
    struct qf_code *cut = longer->next_cut;
    while (cut != longer && cut->length != length) {
        cut = cut->next_cut;
    }
    if (cut == longer) {
        cut = new_code(longer->paddr, longer->user, longer->words, length);
        cut->is_cut = true;
        cut->next_cut = longer->next_cut;
        longer->next_cut = cut;
        give_number(cut);
    }
    return plain_handle(cut) | QF_HANDLE_FALLS_THROUGH;
}
