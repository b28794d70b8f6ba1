/*
 * The tuned TAGE against a plain one, which has no vectors, no short cut for settled branches,
 * and folds each history afresh. This also pins the hashes on which saved state rests.
 */
#include "tests/support/suite.h"
#include "tests/uarch/branch_tools.h"

enum { TABLES = 8, INDEX_BITS = 7, ENTRIES = 1 << INDEX_BITS, HISTORY = 400 };

static const unsigned lengths[TABLES] = {4, 8, 15, 29, 56, 107, 207, HISTORY};
static const unsigned scramblers[TABLES] = {0x9e37, 0x79b9, 0x7f4b, 0xc15f,
                                            0x39cd, 0x6a09, 0xbb67, 0x3c6f};

struct entry {
    unsigned tag;
    int counter; /* taken from 0 up: -4 to 3, or -2 to 1 in the base */
    int useful;
};

static struct {
    struct entry base[8 * ENTRIES], tagged[TABLES][ENTRIES];
    bool outcomes[HISTORY]; /* newest first */
    uint32_t path, clock;
    int use_alternative;
} plain;

static void plain_init(void)
{
    for (unsigned i = 0; i < 8 * ENTRIES; i++) {
        plain.base[i].counter = plain.tagged[i / ENTRIES][i % ENTRIES].counter = -1;
    }
    plain.use_alternative = 8;
}

static unsigned remainder_of_history(unsigned length, unsigned polynomial)
{
    unsigned remainder = 0;
    for (unsigned age = length; age-- > 0;) {
        remainder = remainder * 2 + plain.outcomes[age];
        remainder ^= (remainder >> 16) * polynomial;
    }
    return remainder;
}

static struct entry *locate(unsigned table, uint32_t address, unsigned *tag)
{
    unsigned path = plain.path % (1U << MIN(lengths[table], 16));
    unsigned mixed =
        path * 0x2d51 ^ address * 0x9e3779b1U >> 16 ^ remainder_of_history(lengths[table], 0x1100b);
    *tag = (remainder_of_history(lengths[table], 0x16801) * 0x9e37 >> 5 ^ address) % 2048;
    return &plain.tagged[table][mixed * scramblers[table] % 65536 >> (16 - INDEX_BITS)];
}

static void count(int *counter, bool up, int low, int high)
{
    *counter = CLAMP(*counter + (up ? 1 : -1), low, high);
}

static void plain_allocate(struct entry **entries, const unsigned *tags, unsigned from, bool taken)
{
    unsigned spare[TABLES], spares = 0;
    for (unsigned table = from; table < TABLES; table++) {
        if (entries[table]->useful == 0) {
            spare[spares++] = table;
        }
    }
    for (unsigned table = from; spares == 0 && table < TABLES; table++) {
        entries[table]->useful--;
    }
    if (spares > 0) {
        uint32_t chance = plain.clock * 0x9e3779b1U;
        unsigned table = spare[spares > 1 && (chance ^ chance >> 15) * 0x85ebca6bU < 0x55555555];
        *entries[table] = (struct entry){tags[table], taken ? 0 : -1, 0};
    }
}

static bool plain_step(uint32_t address, bool taken)
{
    struct entry *base = &plain.base[address % (8 * ENTRIES)], *entries[TABLES];
    struct entry *provider = base, *alternative = base;
    unsigned tags[TABLES], longer = 0;
    for (unsigned table = 0; table < TABLES; table++) {
        entries[table] = locate(table, address, &tags[table]);
        if (entries[table]->tag == tags[table]) {
            alternative = provider;
            provider = entries[table];
            longer = table + 1;
        }
    }
    bool first = provider->counter >= 0, second = alternative->counter >= 0;
    bool is_weak = provider->counter == 0 || provider->counter == -1;
    bool is_new = provider != base && is_weak && provider->useful == 0;
    bool prediction = is_new && plain.use_alternative >= 8 ? second : first;
    if (is_new) {
        count(&alternative->counter, taken, alternative == base ? -2 : -4,
              alternative == base ? 1 : 3);
    }
    if (is_new && first != second) {
        count(&plain.use_alternative, second == taken, 0, 15);
    }
    if (first != taken && prediction != taken) {
        plain_allocate(entries, tags, longer, taken);
    }
    if (first != second) {
        count(&provider->useful, first == taken, 0, 3);
    }
    count(&provider->counter, taken, provider == base ? -2 : -4, provider == base ? 1 : 3);
    memmove(&plain.outcomes[1], plain.outcomes, HISTORY - 1);
    plain.outcomes[0] = taken;
    plain.path = plain.path * 2 + ((address ^ address >> 3) & 1);
    plain.clock++;
    return prediction;
}

/* Loops of many periods, with some noise, in more branches than the tables can hold. */
START_TEST(the_tuned_predictor_predicts_as_the_plain_one)
{
    struct qf_predictor *predictor = predictor_of(ENTRIES, 8, 4, 4);
    GRand *chance = g_rand_new_with_seed(1);
    plain_init();
    for (unsigned i = 0; i < 100000; i++) {
        unsigned site = i / 5000 * 7 + i % (i / 5000 + 1);
        uint64_t pc = 0xffff800008000000 + 4 * site * site;
        bool taken = (i % (site % 37 + 2) != 0) != (g_rand_int(chance) % 128 == 0);
        if (mispredicts(predictor, pc, taken) != (plain_step((uint32_t)(pc / 4), taken) != taken)) {
            ck_abort_msg("they part at branch %u", i);
        }
    }
    g_rand_free(chance);
    qf_predictor_free(predictor);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_tuned_predictor_predicts_as_the_plain_one);
}
