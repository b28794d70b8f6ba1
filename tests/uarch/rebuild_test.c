/* What state that was warmed for one target can start, and what names it. */
#include "tests/support/suite.h"
#include "uarch/rebuild.h"

static struct qf_error error;

/* Assignments such as "l1d.size=1KiB mesh=1x1", over the values that stored text implies. */
static struct qf_target target_of(const char *assignments)
{
    struct qf_target target;
    g_autoptr(QfSettings) settings = qf_settings_new();
    g_auto(GStrv) words = g_strsplit(assignments, " ", -1);
    qf_target_add_implied(settings);
    for (char **word = words; *word; word++) {
        g_autofree char *option = g_strconcat("target.", *word, NULL);
        assert_ok(!**word || qf_settings_add_option(settings, option, &error), &error);
    }
    assert_ok(qf_target_read(&target, settings, &error) &&
                  qf_settings_check_all_used(settings, &error),
              &error);
    return target;
}

static struct qf_predictor_list list_of(const struct qf_target *own, const char *entries)
{
    struct qf_predictor_list list;
    g_auto(GStrv) each = g_strsplit(entries, ",", -1);
    assert_ok(qf_predictor_list_parse(&list, own, each, g_strv_length(each), &error), &error);
    return list;
}

/* As `qflex inspect` of the first release prints it for a point of its quickstart. */
static const char first_release[] = "target.mesh: 2x2\n"
                                    "target.frequency: 2.5GHz\n"
                                    "target.branch.predictor: tage\n"
                                    "target.branch.table_entries: 1024\n"
                                    "target.branch.btb_entries: 6144\n"
                                    "target.branch.btb_ways: 6\n"
                                    "target.branch.return_stack: 16\n"
                                    "target.l1i.size: 64KiB\n"
                                    "target.l1i.ways: 4\n"
                                    "target.l1d.size: 64KiB\n"
                                    "target.l1d.ways: 4\n"
                                    "target.l2.slice_size: 1MiB\n"
                                    "target.l2.ways: 8\n"
                                    "target.itlb.entries: 48\n"
                                    "target.dtlb.entries: 48\n"
                                    "target.stlb.entries: 1280\n"
                                    "target.stlb.ways: 5\n";

START_TEST(the_first_releases_text_keeps_its_meaning_and_its_spelling)
{
    struct qf_target target;
    assert_ok(qf_target_parse_stored(&target, first_release, &error), &error);
    ck_assert_uint_eq(target.branch.indirect, QF_INDIRECT_BTB);
    ck_assert_uint_eq(target.walk.cache, QF_WALK_CACHE_PERFECT);
    ck_assert_uint_eq(target.l2.replacement, QF_REPLACEMENT_LRU);
    ck_assert_uint_eq(target.l1i.prefetcher, QF_FETCH_PREFETCHER_NONE);
    ck_assert_uint_eq(target.l1d.prefetcher, QF_DATA_PREFETCHER_NONE);
    g_autofree char *again = qf_target_warmed_keys(&target);
    ck_assert_str_eq(again, first_release);
}
END_TEST

static const struct {
    const char *base, *change;
    bool shapes_warming;
} changes[] = {
    {"", "branch.predictor=gshare", true},
    {"", "branch.indirect=ittage", true},
    {"", "l2.replacement=srrip", true},
    {"", "walk.cache=lru", true},
    {"", "l1i.prefetcher=next-line", true},
    {"l1i.prefetcher=next-line", "l1i.prefetch_lines=3", true},
    {"branch.predictor=bimodal", "branch.counters=64", true},
    {"branch.predictor=gshare", "branch.history_bits=3", true},
    {"branch.indirect=ittage", "branch.indirect_entries=16", true},
    {"walk.cache=lru", "walk.cache_entries=3", true},
    {"", "branch.counters=64 branch.history_bits=3 branch.indirect_entries=16", false},
    {"branch.predictor=bimodal", "branch.history_bits=3 branch.table_entries=64", false},
    {"", "walk.cache_entries=3 walk.walkers=7", false},
    {"", "l1i.prefetch_lines=3 l1d.prefetcher=stride l1i.mshrs=1 l1d.latency=9", false},
    {"core.model=inorder", "core.model=ooo core.rob=9 memory.model=ddr4 ddr4.row_size=1KiB", false},
    {"", "network.virtual_channels=5 memory.controllers=2 l2.mshrs=3 stlb.latency=1", false},
};

START_TEST(only_keys_that_shape_warming_name_a_library)
{
    g_autofree char *both = g_strjoin(" ", changes[_i].base, changes[_i].change, NULL);
    struct qf_target base = target_of(changes[_i].base), changed = target_of(both), read;
    g_autofree char *before = qf_target_warmed_keys(&base);
    g_autofree char *after = qf_target_warmed_keys(&changed);
    ck_assert_msg((strcmp(before, after) != 0) == changes[_i].shapes_warming, "%s", both);
    assert_ok(qf_target_parse_stored(&read, after, &error) &&
                  qf_target_check_rebuild(&read, &changed, &error),
              &error);
}
END_TEST

#define SRRIP "l2.replacement=srrip "
#define WALKS "walk.cache=lru walk.cache_entries=8 "

static const struct {
    const char *warmed, *listed, *wanted, *refused_key;
} requests[] = {
    {"", "", "l1i.size=1KiB l1d.size=16KiB l1d.ways=1 l2.slice_size=256KiB l2.ways=2", NULL},
    {"", "", "itlb.entries=1 dtlb.entries=47 stlb.entries=64 stlb.ways=4", NULL},
    {"", "", "mesh=1x4 frequency=1GHz memory.model=ddr4 l2.latency=99", NULL},
    {"", "", "branch.counters=16 branch.indirect_entries=16 walk.cache_entries=1024", NULL},
    {"", "", "mesh=3x1", "mesh"},
    {"", "", "l1i.size=128KiB", "l1i.size"},
    {"", "", "l1d.ways=8", "l1d.ways"},
    {"", "", "l2.ways=4", "l2.ways"}, /* twice the sets */
    {"", "", "l2.slice_size=3MiB l2.ways=12", "l2.slice_size"},
    {"", "", "dtlb.entries=49", "dtlb.entries"},
    {"", "", "stlb.entries=1024 stlb.ways=2", "stlb.ways"},
    {"", "", SRRIP, "l2.replacement"},
    {SRRIP, "", SRRIP "l1d.size=1KiB mesh=4x1", NULL},
    {SRRIP, "", "", "l2.replacement"},
    {SRRIP, "", SRRIP "l2.slice_size=512KiB", "l2.slice_size"},
    {SRRIP, "", SRRIP "l2.ways=4", "l2.ways"},
    {"", "", WALKS, "walk.cache"},
    {WALKS, "", "", NULL},
    {WALKS, "", WALKS "walk.cache_entries=0", NULL},
    {WALKS, "", WALKS "walk.cache_entries=9", "walk.cache_entries"},
    {"", "", "branch.table_entries=512", "branch.table_entries"},
    {"", "", "branch.return_stack=8", "branch.return_stack"},
    {"", "", "branch.indirect=ittage", "branch.indirect"},
    {"branch.indirect=ittage", "", "", NULL},
    {"branch.indirect=ittage", "", "branch.indirect=ittage branch.indirect_entries=16",
     "branch.indirect_entries"},
    {"", "gshare", "branch.predictor=gshare branch.table_entries=64", NULL},
    {"", "gshare", "branch.predictor=bimodal", "branch.predictor"},
    {"", "gshare", "branch.predictor=gshare branch.history_bits=2", "branch.history_bits"},
    {"", "gshare,tage btb_entries=8 btb_ways=2",
     "branch.predictor=gshare branch.btb_entries=8 branch.btb_ways=2", NULL},
    {"", "tage btb_entries=8 btb_ways=2", "branch.btb_entries=8 branch.btb_ways=4",
     "branch.btb_ways"},
};

START_TEST(a_machine_is_supplied_or_refused_by_its_key)
{
    struct qf_target warmed = target_of(requests[_i].warmed),
                     wanted = target_of(requests[_i].wanted);
    struct qf_predictor_list listed = list_of(&warmed, requests[_i].listed);
    bool supplied = qf_rebuild_check_caches(&warmed, &wanted, &error) &&
                    qf_rebuild_check_predictor(&warmed, &listed, &wanted, &error);
    ck_assert_msg(supplied == !requests[_i].refused_key, "%s", requests[_i].wanted);
    if (!supplied) {
        g_autofree char *start = g_strdup_printf("target.%s is ", requests[_i].refused_key);
        ck_assert_msg(g_str_has_prefix(error.message, start), "%s", error.message);
        ck_assert_int_eq(error.status, QF_BAD_INPUT);
    }
}
END_TEST

START_TEST(a_hint_sets_every_key_that_the_machine_needs)
{
    struct qf_target warmed = target_of("memory.controllers=4");
    struct qf_target wanted = target_of("mesh=2x1 l2.slice_size=3MiB l2.ways=12 l2.latency=20 "
                                        "branch.predictor=bimodal branch.counters=64");
    struct qf_predictor_list listed = list_of(&warmed, "gshare history_bits=9");
    qf_rebuild_hint(&warmed, &listed, &wanted, "my.yaml", &error);
    ck_assert_str_eq(strstr(error.hint, "qflex"),
                     "qflex warm my.yaml -o DIR --set target.mesh=2x1 --set "
                     "target.l2.slice_size=3MiB --set target.l2.ways=12 --set "
                     "target.memory.controllers=1 --set "
                     "'sampling.predictors=[gshare history_bits=9, bimodal counters=64]'");
}
END_TEST

START_TEST(a_hint_keeps_within_the_limit_on_predictors)
{
    struct qf_target warmed = target_of(""), wanted = target_of("branch.predictor=gshare");
    struct qf_predictor_list listed = {.count = QF_MAX_LISTED_PREDICTORS};
    for (size_t i = 0; i < listed.count; i++) {
        listed.targets[i] = warmed;
    }
    qf_rebuild_hint(&warmed, &listed, &wanted, "my.yaml", &error);
    ck_assert(g_str_has_suffix(error.hint, "DIR --set 'sampling.predictors=[gshare]'"));
}
END_TEST

START_TEST(an_entry_that_is_spelt_out_means_the_same_beside_any_target)
{
    struct qf_target own = target_of("branch.return_stack=3 branch.counters=128");
    struct qf_target other = target_of("branch.indirect=ittage branch.btb_ways=3");
    struct qf_predictor_list listed = list_of(&own, "  Gshare\thistory_bits=5 ");
    g_autofree char *entry = qf_predictor_entry(&listed.targets[0], NULL);
    ck_assert_str_eq(entry, "gshare counters=128 history_bits=5 indirect=btb btb_entries=6144 "
                            "btb_ways=6 return_stack=3");
    struct qf_predictor_list again = list_of(&other, entry);
    g_autofree char *same = qf_predictor_entry(&again.targets[0], NULL);
    ck_assert_str_eq(same, entry);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_first_releases_text_keeps_its_meaning_and_its_spelling);
    tcase_add_loop_test(tests, only_keys_that_shape_warming_name_a_library, 0,
                        G_N_ELEMENTS(changes));
    tcase_add_loop_test(tests, a_machine_is_supplied_or_refused_by_its_key, 0,
                        G_N_ELEMENTS(requests));
    tcase_add_test(tests, a_hint_sets_every_key_that_the_machine_needs);
    tcase_add_test(tests, a_hint_keeps_within_the_limit_on_predictors);
    tcase_add_test(tests, an_entry_that_is_spelt_out_means_the_same_beside_any_target);
}
