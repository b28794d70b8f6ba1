#include "qflex/consolidate/warnings.h"

#include "qflex/study/saved.h"
#include "qflex/study/warnings-private.h"

#define MOST_UNWARMED_SHARE (1 - QF_LEAST_WARM_FILL)
/* New frames alone leave a fifth of a full L2 of four ways empty, however large the warmed one is.
 */
#define MOST_UNWARMED_SHARE_ALONE 0.25

/* The words of a sentence, without its figures. The caller frees it. */
static char *words_of(const char *sentence, unsigned first_copy)
{
    GString *words = g_string_new(NULL);
    for (const char *letter = sentence; *letter; letter++) {
        g_string_append_len(words, letter, g_ascii_isalpha(*letter) ? 1 : 0);
    }
    g_string_append_printf(words, "%u", first_copy);
    return g_string_free(words, false);
}

/*
 * Each sentence has a list of its VMs. Those of one library mostly have the same doubts but for the
 * figures, so the first one's sentence stands for all.
 */
static void note(json_t *vms_by_sentence, json_t *sentences_by_words, const char *sentence,
                 const struct qf_mix *mix, unsigned vm)
{
    g_autofree char *words = words_of(sentence, mix->vms[vm].first_copy);
    const char *alike = json_string_value(json_object_get(sentences_by_words, words));
    const json_t *has_it = alike ? json_object_get(vms_by_sentence, alike) : NULL;
    if (has_it && json_integer_value(json_array_get(has_it, json_array_size(has_it) - 1)) != vm) {
        sentence = alike;
    } else if (!alike) {
        json_object_set_new(sentences_by_words, words, json_string(sentence));
    }
    if (!json_object_get(vms_by_sentence, sentence)) {
        json_object_set_new(vms_by_sentence, sentence, json_array());
    }
    json_array_append_new(json_object_get(vms_by_sentence, sentence), json_integer(vm));
}

/*
 * Slices with which a VM alone would have had all of the chip's L2. A chip with no --target takes
 * its size from its libraries, so the remedy must say to keep that.
 */
static char *remedy_for(const struct qf_mix *mix, unsigned cores)
{
    const struct qf_target *chip = &mix->recipe.target;
    uint64_t larger = chip->l2.slice_size;
    for (unsigned share = cores; share < qf_target_cores(chip) || share == cores; share *= 2) {
        larger *= 2;
    }
    return g_strdup_printf("warm with a target.l2.slice_size of %s (in an experiment, under "
                           "every_vm), and keep the chip's own with --target or --set "
                           "target.l2.slice_size=%s",
                           qf_format_bytes(larger).text, qf_format_bytes(chip->l2.slice_size).text);
}

static json_t *doubts_of(const struct qf_mix_samples *samples, const struct qf_mix *mix,
                         unsigned index, const json_t *described)
{
    const struct qf_mix_vm *vm = &mix->vms[index];
    json_t *doubts = qf_list_warnings(json_object_get(described, "metrics"), &vm->library,
                                      &vm->recipe, &samples->vms[index].own);
    if (vm->library.count > mix->points) {
        qf_add_warning(doubts,
                       "only %zu of the library's %zu points were timed, evenly spread, since "
                       "another library has no more; warm all with one sampling.initial_size",
                       mix->points, vm->library.count);
    }
    if (mix->count > 1 &&
        qf_json_number_at(described, "slowdown.unwarmed_l2_share") > MOST_UNWARMED_SHARE_ALONE) {
        g_autofree char *remedy = remedy_for(mix, vm->vm.cores);
        qf_add_warning(doubts,
                       "alone, a VM has more of the L2 than its library fills, so its slowdown may "
                       "be too low; %s",
                       remedy);
    }
    return doubts;
}

static void check_unwarmed(json_t *warnings, const struct qf_mix_samples *samples,
                           const struct qf_mix *mix)
{
    unsigned cores = QF_MAX_CORES;
    for (unsigned i = 0; i < mix->count; i++) {
        cores = MIN(cores, mix->vms[i].vm.cores);
    }
    if (samples->unwarmed_share > MOST_UNWARMED_SHARE) {
        g_autofree char *remedy = remedy_for(mix, cores);
        qf_add_warning(
            warnings,
            "%.0f%% of the L2 started unwarmed, since the libraries lack the older lines that this "
            "chip could hold, so L2 misses may come out high and UIPC low; %s",
            100 * samples->unwarmed_share, remedy);
    }
}

json_t *qf_mix_warnings(const struct qf_mix_samples *samples, const struct qf_mix *mix,
                        const json_t *vms)
{
    json_t *warnings = json_array(), *numbers;
    json_auto_t *vms_by_sentence = json_object(), *sentences_by_words = json_object();
    check_unwarmed(warnings, samples, mix);
    for (unsigned i = 0; i < mix->count; i++) {
        json_auto_t *doubts = doubts_of(samples, mix, i, json_array_get(vms, i));
        for (size_t doubt = 0; doubt < json_array_size(doubts); doubt++) {
            note(vms_by_sentence, sentences_by_words,
                 json_string_value(json_array_get(doubts, doubt)), mix, i);
        }
    }
    const char *sentence;
    json_object_foreach(vms_by_sentence, sentence, numbers)
    {
        g_autoptr(GString) who = g_string_new(json_array_size(numbers) == 1 ? "VM" : "VMs");
        for (size_t i = 0; i < json_array_size(numbers); i++) {
            g_string_append_printf(who, "%s %d", i ? "," : "",
                                   (int)json_integer_value(json_array_get(numbers, i)));
        }
        qf_add_warning(warnings, "%s: %s", who->str, sentence);
    }
    return warnings;
}
