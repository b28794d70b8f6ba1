/* An experiment's recipe: what each VM and machine gets of its keys, and what is refused. */
#include "qflex/experiment/sections.h"
#include "qflex/experiment/warnings.h"
#include "tests/qflex/study-tools.h"

#define TARGET "target: virtual-gems\n"
#define VMS "vms: {a: {workload: mesh, target.mesh: 2x2}}\n"
#define MIXES "mixes: {pair: [a, a]}\n"
#define MACHINES "machines: {shared: {}, parted: {l2.sharing: partial}}\n"
#define WHOLE TARGET VMS MIXES MACHINES

static struct qf_experiment load(const char *text, char **assignments)
{
    struct qf_experiment experiment;
    static struct qf_error error;
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    assert_ok(qf_experiment_load(&experiment, test_write("in/e.yaml", text), assignments, &error),
              &error);
    return experiment;
}

static const char *words(const struct qf_assignments *keys)
{
    g_autofree char *joined = g_strjoinv(" ", qf_assignments_texts(keys));
    return g_intern_string(joined);
}

START_TEST(a_vm_takes_the_chips_keys_then_the_files_then_those_of_set)
{
    struct qf_experiment experiment = load(
        TARGET MIXES MACHINES "target.l1d.ways: 8\n"
                              "vms:\n"
                              "  a: {workload: Mesh, sampling: {seed: 2, periods: [1ms, 2ms]}}\n"
                              "  spare: {recipe: web, workload.parameters: {files: 9}}\n"
                              "every_vm: {sampling.seed: 1}\n",
        (char *[]){"VMs.A.sampling.seed=4", "every_vm.sampling.seed=3", NULL});
    ck_assert_str_eq(words(&experiment.vms[0].keys),
                     "target=virtual-gems target.l1d.ways=8 sampling.seed=1 workload=mesh "
                     "sampling.seed=2 sampling.periods=[1ms, 2ms] sampling.seed=3 sampling.seed=4");
    assert_contains(words(&experiment.vms[1].keys), "workload.parameters={files: 9}");
    ck_assert(g_str_has_suffix(experiment.vms[1].recipe, "share/qflex/recipes/web.yaml"));
    ck_assert(experiment.vms[0].is_used && !experiment.vms[1].is_used);
    qf_experiment_release(&experiment);
}
END_TEST

START_TEST(each_group_has_every_machine_and_its_own_baselines)
{
    struct qf_experiment experiment = load(
        TARGET VMS MIXES "baseline: y\n"
                         "machines:\n"
                         "  x: {l2: {latency: 1}}\n"
                         "  y: {target.l2.latency: 2}\n"
                         "  z: {l2.latency: 3, baseline: x}\n"
                         "crossed_with: {near: {memory.latency: 80}, far: {memory.latency: 320}}\n",
        (char *[]){"target.l1d.ways=8", NULL});
    g_autoptr(GString) pairs = g_string_new(NULL);
    for (size_t i = 0; i < experiment.machine_count; i++) {
        g_string_append_printf(pairs, "%s/%s ", experiment.machines[i].name,
                               experiment.machines[experiment.machines[i].baseline].name);
    }
    ck_assert_str_eq(pairs->str, "x+near/y+near y+near/y+near z+near/x+near "
                                 "x+far/y+far y+far/y+far z+far/x+far ");
    ck_assert_str_eq(words(&experiment.machines[4].keys),
                     "target.l1d.ways=8 target.l2.latency=2 target.memory.latency=320");
    qf_experiment_release(&experiment);
}
END_TEST

START_TEST(set_replaces_a_whole_section_and_its_paths_start_here)
{
    struct qf_experiment experiment = load(
        TARGET MIXES MACHINES "vms: {a: {workload: mesh}, b: {library: old}}\n"
                              "crossed_with: {g: {l2.ways: 2}}\n",
        (char *[]){"mixes={three: [b, a, b]}", "crossed_with={}", "vms.a.library=/kept", NULL});
    ck_assert_uint_eq(experiment.mix_count, 1);
    ck_assert_uint_eq(experiment.mixes[0].count, 3);
    ck_assert_uint_eq(experiment.mixes[0].vms[2], 1);
    ck_assert_str_eq(experiment.machines[1].name, "parted");
    ck_assert_str_eq(experiment.vms[0].library, "/kept");
    ck_assert_str_eq(experiment.vms[1].library, test_path("in/old"));
    qf_experiment_release(&experiment);
}
END_TEST

static const struct {
    const char *recipe, *set, *said[2];
} refusals[] = {
    {TARGET VMS MACHINES "mixs: {pair: [a, a]}\n",
     NULL,
     {"e.yaml:4: an experiment has no key", "mean mixes?"}},
    {WHOLE, "sampling.initial_size=5", {"--set: an exp", "write every_vm.sampling.initial_size"}},
    {VMS MIXES MACHINES, NULL, {"required key target", "the chip"}},
    {TARGET VMS MIXES, NULL, {"has no machines", "add a line"}},
    {TARGET VMS MACHINES "mixes: [a, a]\n",
     NULL,
     {"e.yaml:4: mixes takes a mapping", "KEY: VALUE"}},
    {TARGET VMS MACHINES "mixes: {pair: [a, b]}\n",
     NULL,
     {"e.yaml:4: mixes.pair: 'b' is not among", "a"}},
    {WHOLE, "mixes.none=[]", {"mixes.none: it has no VM", "[web, web]"}},
    {WHOLE, "mixes.../up=[a]", {"'../up' will not do as a name", "letters, digits"}},
    {WHOLE, "machines={a/b: {}}", {"'a/b' will not do as a name", "letters, digits"}},
    {WHOLE, "machines={l2-1.5M: {}}", {"'l2-1.5M' will not do as a name", "letters, digits"}},
    {WHOLE, "mixes.VMs=[a]", {"its own use for VMs/", "another name"}},
    {WHOLE "Mixes.Pair: [a]\n", NULL, {"e.yaml:5: Mixes.Pair is set twice", "e.yaml:3"}},
    {WHOLE, "mixes.five=[a, a, a, a, a]", {"20 cores, and the machine shared has 16", "fewer VMs"}},
    {WHOLE "vms.a.sampling.sead: 3\n",
     NULL,
     {"the VM a: ", "e.yaml:5: unknown key 'sampling.sead'"}},
    {WHOLE "every_vm.sampling.seed: x\n", NULL, {"the VM a: ", "e.yaml:5: sampling.seed: "}},
    {WHOLE, "vms.b.sampling.seed=3", {"the VM b has no workload", "check its name"}},
    {WHOLE, "vms.a.workload=mash", {"vms.a.workload: 'mash' is not a bundled", "mesh"}},
    {WHOLE, "vms.a.recipe=virtual-gems", {"is an experiment's recipe", "or a workload"}},
    {WHOLE "vms.a.library: old\n",
     NULL,
     {"e.yaml:2: vms.a.workload: the VM has a library", "remove"}},
    {WHOLE, "vms.a.library=no/such", {"the VM a: ", "no/such"}},
    {WHOLE "machines.parted.l2.sharng: full\n",
     NULL,
     {"e.yaml:5: unknown key", "target.l2.sharing?"}},
    {WHOLE "machines.parted.l2.ways: 0\n",
     NULL,
     {"the machine parted: ", "e.yaml:5: target.l2.ways"}},
    {WHOLE, "machines.parted.l2.sharing=full", {"the same as its baseline, shared", "differs"}},
    {WHOLE, "machines.parted.frequency=3GHz", {"another target.frequency", "crossed_with"}},
    {WHOLE,
     "crossed_with.g.l2.sharing=full",
     {"by both crossed_with.g and machines.parted", "keep one"}},
    {WHOLE,
     "machines.parted.l1d.size=256KiB",
     {"the VM a on the machine parted: ", "under every_vm"}},
    {WHOLE, "target.l2.replacement=srrip", {"the machine shared: ", "lru"}},
    {WHOLE "every_vm.sampling.initial_size: 2\n",
     "mixes.three=[a, a, a]",
     {"mixes.three: it needs 3 points", "the VM a has 2"}},
    {TARGET MACHINES
     "every_vm: {workload: mesh, target.mesh: 2x2}\nvms: {a: {}, b: {sampling.unit: 9k}}\n",
     "mixes.both=[a, b]",
     {"differ in sampling.unit", "at the top"}},
    {WHOLE, "baseline=shard", {"baseline: 'shard' is not among the machines", "mean shared?"}},
    {WHOLE, "machines={only: {}}", {"no speed-up to find", "add one"}},
    {WHOLE,
     "machines={a: {}, b: {}, c: {}, d: {}, e: {}, f: {}, g: {}, h: {}, i: {}, j: {}, k: {}, l: "
     "{}, m: {}}",
     {"more than the limit of 12", "split"}},
};

START_TEST(bad_input_is_refused_before_the_folder_is_made)
{
    const char *set = refusals[_i].set, *folder = test_path("out");
    struct test_outcome outcome = test_qflex("run", test_write("e.yaml", refusals[_i].recipe), "-o",
                                             folder, set ? "--set" : NULL, set);
    assert_status(outcome, 2);
    assert_contains(outcome.err, refusals[_i].said[0]);
    assert_contains(outcome.err, refusals[_i].said[1]);
    ck_assert(!g_file_test(folder, G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(other_commands_say_what_the_recipe_is)
{
    static const char *const commands[] = {"warm", "reference", "tune"};
    struct test_outcome outcome = test_qflex(commands[_i], "virtual-gems", "-o", test_path("out"));
    assert_status(outcome, 2);
    assert_contains(outcome.err, "virtual-gems.yaml is an experiment's recipe");
}
END_TEST

START_TEST(consolidate_refuses_its_own_options_beside_a_recipe)
{
    struct test_outcome outcome =
        test_qflex("consolidate", "virtual-gems", "--fixed-work", "-o", test_path("out"));
    assert_status(outcome, 2);
    assert_contains(outcome.err, "--set fixed_work=true");
}
END_TEST

START_TEST(warnings_that_differ_only_in_figures_are_said_once)
{
    json_auto_t *gathered = json_object();
    const json_t *one = test_json("{\"name\": \"one\", \"vms\": [\"web\"]}");
    const json_t *two = test_json("{\"name\": \"two\", \"vms\": [\"java\", \"web\"]}");
    qf_warnings_gather(gathered, test_json("[\"l1 is 0.5%\", \"VM 0: cold\"]"), one, "a");
    qf_warnings_gather(gathered, test_json("[\"l1 is 12%\", \"l2 is 1%\"]"), one, "b");
    qf_warnings_gather(gathered, test_json("[\"VMs 0, 1: cold\"]"), two, "a");
    qf_warnings_gather(gathered, test_json("[\"VM 1: cold\"]"), two, "b");
    json_auto_t *sentences = qf_warnings_sentences(gathered, 2);
    const json_t *expected = test_json("[\"in one (with the figures of one/a): l1 is 0.5%\","
                                       "\"in one on a, two: the VM web: cold\","
                                       "\"in one on b: l2 is 1%\","
                                       "\"in two on a: the VM java: cold\"]");
    ck_assert_msg(json_equal(sentences, expected), "%s", json_dumps(sentences, 0));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_vm_takes_the_chips_keys_then_the_files_then_those_of_set);
    tcase_add_test(tests, each_group_has_every_machine_and_its_own_baselines);
    tcase_add_test(tests, set_replaces_a_whole_section_and_its_paths_start_here);
    tcase_add_loop_test(tests, bad_input_is_refused_before_the_folder_is_made, 0,
                        G_N_ELEMENTS(refusals));
    tcase_add_loop_test(tests, other_commands_say_what_the_recipe_is, 0, 3);
    tcase_add_test(tests, consolidate_refuses_its_own_options_beside_a_recipe);
    tcase_add_test(tests, warnings_that_differ_only_in_figures_are_said_once);
}
