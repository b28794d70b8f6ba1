#include "qflex/study/unknown-words.h"

#include <inttypes.h>

#include "uarch/a64/decode.h"

/* A word that runs in every unit must not make us read the whole library again. */
enum { MOST_WORDS = 5, MOST_POINTS = 8 };

struct search {
    uint32_t words[MOST_WORDS];
    unsigned count;
    bool has_more;
    GString *text;
    uint64_t number; /* by which the point is known */
};

static bool is_new_and_unknown(const struct search *search, uint32_t word)
{
    for (unsigned i = 0; i < search->count; i++) {
        if (search->words[i] == word) {
            return false;
        }
    }
    struct qf_insn insn;
    qf_a64_decode(word, &insn);
    return insn.insn_class == QF_CLASS_UNKNOWN;
}

static void search_block(struct search *search, const struct qf_program *program,
                         const struct qf_block *block, unsigned core)
{
    for (unsigned i = 0; i < block->length && !search->has_more; i++) {
        uint32_t word = program->words[block->first_word + i];
        if (!is_new_and_unknown(search, word)) {
            continue;
        }
        search->has_more = search->count == MOST_WORDS;
        if (!search->has_more) {
            g_string_append_printf(search->text,
                                   "%s0x%08" PRIx32 " at %s address 0x%" PRIx64 " (point %" PRIu64
                                   ", core %u)",
                                   search->count ? ", " : "", word, block->user ? "user" : "kernel",
                                   block->pc + i * sizeof word, search->number, core);
            search->words[search->count++] = word;
        }
    }
}

static void search_window(struct search *search, const struct qf_window *window)
{
    bool *searched = g_new0(bool, window->program.block_count);
    for (unsigned core = 0; core < window->core_count; core++) {
        for (size_t i = 0; i < window->cores[core].count; i++) {
            const struct qf_event *event = &window->cores[core].items[i];
            if (event->kind == QF_EVENT_BLOCK && !searched[event->ref]) {
                searched[event->ref] = true;
                search_block(search, &window->program, &window->program.blocks[event->ref], core);
            }
        }
    }
    g_free(searched);
}

char *qf_name_unknown_words(const struct qf_library *library, const struct qf_samples *samples)
{
    struct search search = {.text = g_string_new(NULL)};
    for (size_t i = 0, read = 0; i < samples->count && read < MOST_POINTS && !search.has_more;
         i++) {
        if (samples->totals[i].unknown_instructions == 0) {
            continue;
        }
        struct qf_point point;
        struct qf_error error;
        size_t index = qf_samples_point(samples, i);
        bool whole = qf_library_read_point(library, index, &point, &error);
        if (whole) {
            search.number = library->places ? library->places[index].number : index;
            search_window(&search, &point.window);
        }
        qf_point_release(&point);
        if (!whole) {
            g_string_append_printf(search.text, "%swords that cannot be read (%s)",
                                   search.count ? ", and " : "", error.message);
            break;
        }
        read++;
    }
    return g_string_free(g_string_append(search.text, search.has_more ? ", and more" : ""), false);
}
