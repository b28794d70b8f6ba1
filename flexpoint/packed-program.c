/*
 * The program of a point from version 3 on, and its runs. Each line is a column, but for the words.
 *
 *   Pages         steps of virtual address / 4096
 *                 steps of physical address / 4096
 *                 steps of attributes, which are as in point.proto
 *                 the `levels` descriptors' addresses / 8, as steps from the last at that depth
 *   Codes         the address's low 12 bits / 4, as a step from the end of the code before
 *                 length << 1 | user
 *                 all their words, little-endian
 *   Sites         steps of index
 *                 size << 2 | kind - 1
 *                 from * QF_BASES + to
 *   Usual runs    for each code, the first site, as a step from the end of the run before
 *                 the number of sites
 *   Blocks        steps of page
 *                 the offset in that page / 4096
 *                 steps of code
 *   Unusual runs  the same two columns as the usual ones
 *                 their blocks
 */
#include "flexpoint/packed.h"

#include "uarch/target.h"

enum { PAGE_WORDS = (1 << QF_PAGE_SHIFT) / 4, COLUMNS = 4 };

/* As many as 1 GiB holds, since a whole reading gives each block its own. */
#define MOST_WORDS (UINT64_C(1) << 28)

static bool have_same_code(const struct qf_program *program, const struct qf_block *a,
                           const struct qf_block *b)
{
    return a->length == b->length && a->user == b->user &&
           (a->pc ^ b->pc) % (1 << QF_PAGE_SHIFT) == 0 &&
           memcmp(&program->words[a->first_word], &program->words[b->first_word],
                  a->length * sizeof(uint32_t)) == 0;
}

/* It looks only where the same physical address would be, so it may miss a code: no harm. */
void qf_codes_find(struct qf_codes *codes, const struct qf_program *program)
{
    *codes = (struct qf_codes){.of_block = g_new(uint32_t, program->block_count),
                               .first_block = g_new(uint32_t, program->block_count),
                               .usual = g_new(struct qf_run, program->block_count)};
    unsigned bits = g_bit_storage(program->block_count) + 2;
    uint32_t *latest = g_new0(uint32_t, (size_t)1 << bits); /* a block + 1 */
    for (uint32_t i = 0; i < program->block_count; i++) {
        const struct qf_block *block = &program->blocks[i];
        uint64_t key = qf_page_paddr(&program->pages[block->page], block->pc) +
                       ((uint64_t)block->length << QF_PADDR_BITS);
        uint32_t *known = &latest[qf_scatter(key, bits)];
        if (*known && have_same_code(program, block, &program->blocks[*known - 1])) {
            codes->of_block[i] = codes->of_block[*known - 1];
        } else {
            *known = i + 1;
            codes->of_block[i] = (uint32_t)codes->count;
            codes->first_block[codes->count++] = i;
        }
    }
    g_free(latest);
}

static void pack_pages(const struct qf_program *program, struct qf_numbers *columns,
                       struct qf_frame_writer *writer)
{
    qf_numbers_start_each(columns, 4, program->page_count * QF_MAX_WALK);
    struct qf_page last = {0};
    uint64_t attributes = 0;
    for (size_t i = 0; i < program->page_count; i++) {
        const struct qf_page *page = &program->pages[i];
        qf_number_put_step(&columns[0].at, &last.vaddr, page->vaddr, QF_PAGE_SHIFT);
        qf_number_put_step(&columns[1].at, &last.paddr, page->paddr, QF_PAGE_SHIFT);
        qf_number_put_step(&columns[2].at, &attributes, qf_page_attributes(page), 0);
        for (unsigned level = 0; level < page->levels; level++) {
            qf_number_put_step(&columns[3].at, &last.walk[level], page->walk[level],
                               QF_DESCRIPTOR_SHIFT);
        }
    }
    qf_numbers_write(columns, 4, writer);
}

static bool unpack_pages(struct qf_program *program, struct qf_numbers *columns,
                         struct qf_frame_reader *reader, struct qf_error *error)
{
    program->page_count = qf_frame_size(reader);
    if (!qf_numbers_read(columns, 3, program->page_count, reader, error) ||
        !qf_numbers_read(&columns[3], 1, qf_frame_size(reader), reader, error)) {
        return false;
    }
    program->pages = g_new0(struct qf_page, program->page_count);
    struct qf_page last = {0};
    uint64_t attributes = 0;
    for (size_t i = 0; i < program->page_count; i++) {
        struct qf_page *page = &program->pages[i];
        page->vaddr = qf_number_take_step(&columns[0].at, &last.vaddr, QF_PAGE_SHIFT);
        page->paddr = qf_number_take_step(&columns[1].at, &last.paddr, QF_PAGE_SHIFT);
        bool sound =
            qf_page_unpack(page, (uint32_t)qf_number_take_step(&columns[2].at, &attributes, 0)) &&
            page->levels <= qf_numbers_left(&columns[3]);
        for (unsigned level = 0; sound && level < page->levels; level++) {
            page->walk[level] =
                qf_number_take_step(&columns[3].at, &last.walk[level], QF_DESCRIPTOR_SHIFT);
            sound = page->walk[level] >> QF_PADDR_BITS == 0;
        }
        if (!sound) {
            return qf_fail(error, "page %zu is out of range", i);
        }
    }
    return qf_numbers_expect_end(columns, 4, error);
}

static void pack_codes(const struct qf_program *program, const struct qf_codes *codes,
                       struct qf_numbers *columns, struct qf_frame_writer *writer)
{
    qf_numbers_start_each(columns, 2, codes->count);
    uint32_t *words = g_new(uint32_t, program->word_count + 1);
    size_t word_count = 0;
    uint64_t end = 0;
    for (size_t i = 0; i < codes->count; i++) {
        const struct qf_block *block = &program->blocks[codes->first_block[i]];
        qf_number_put_step(&columns[0].at, &end, block->pc / 4 % PAGE_WORDS, 0);
        qf_number_put(&columns[1].at, (uint64_t)block->length << 1 | block->user);
        end += block->length;
        memcpy(&words[word_count], &program->words[block->first_word],
               block->length * sizeof *words);
        word_count += block->length;
    }
    for (size_t i = 0; G_BYTE_ORDER != G_LITTLE_ENDIAN && i < word_count; i++) {
        words[i] = GUINT32_TO_LE(words[i]);
    }
    qf_numbers_write(columns, 2, writer);
    qf_frame_write(writer, words, word_count * sizeof *words);
    g_free(words);
}

/* A code as a block that lacks its page and the high bits of its address, and its usual run. */
struct code {
    struct qf_block block;
    struct qf_run run;
};

struct codes {
    struct code *items;
    size_t count;
};

static bool unpack_codes(struct qf_program *program, struct codes *codes,
                         struct qf_numbers *columns, struct qf_frame_reader *reader,
                         struct qf_error *error)
{
    codes->count = qf_frame_size(reader);
    if (!qf_numbers_read(columns, 2, codes->count, reader, error)) {
        return false;
    }
    size_t word_bytes = qf_frame_size(reader);
    if (!qf_allowance_take(reader->allowance, word_bytes / sizeof(uint32_t), QF_COST_OF_WORD,
                           error)) {
        return false;
    }
    program->words = g_malloc(word_bytes + 1);
    if (!qf_frame_read(reader, program->words, error)) {
        return false;
    }
    for (size_t i = 0; G_BYTE_ORDER != G_LITTLE_ENDIAN && i < word_bytes / sizeof(uint32_t); i++) {
        program->words[i] = GUINT32_FROM_LE(program->words[i]);
    }
    codes->items = g_new(struct code, codes->count + 1);
    uint64_t end = 0;
    for (size_t i = 0; i < codes->count; i++) {
        uint64_t start = qf_number_take_step(&columns[0].at, &end, 0);
        uint64_t shape = qf_number_take(&columns[1].at), length = shape >> 1;
        if (length < 1 || length > QF_MAX_BLOCK_LENGTH || start > PAGE_WORDS - length) {
            return qf_fail(error, "the code of block %zu or a later one is out of range", i);
        }
        codes->items[i] = (struct code){.block = {.pc = 4 * start,
                                                  .first_word = (uint32_t)program->word_count,
                                                  .length = (uint16_t)length,
                                                  .user = shape & 1}};
        program->word_count += length;
        end += length;
    }
    return (program->word_count * sizeof(uint32_t) == word_bytes ||
            qf_fail(error, "its blocks have more or fewer words than it holds")) &&
           qf_numbers_expect_end(columns, 2, error);
}

static void pack_sites(const struct qf_runs *runs, struct qf_numbers *columns,
                       struct qf_frame_writer *writer)
{
    qf_numbers_start_each(columns, 3, runs->site_count);
    uint64_t index = 0;
    for (size_t i = 0; i < runs->site_count; i++) {
        const struct qf_site site = runs->sites[i];
        qf_number_put_step(&columns[0].at, &index, site.index, 0);
        qf_number_put(&columns[1].at, (uint64_t)site.size << 2 | (site.kind - QF_EVENT_LOAD));
        qf_number_put(&columns[2].at, (uint64_t)site.from * QF_BASES + site.to);
    }
    qf_numbers_write(columns, 3, writer);
}

static bool unpack_sites(struct qf_runs *runs, struct qf_numbers *columns,
                         struct qf_frame_reader *reader, struct qf_error *error)
{
    runs->site_count = qf_frame_size(reader);
    if (!qf_numbers_read(columns, 3, runs->site_count, reader, error)) {
        return false;
    }
    runs->sites = g_new(struct qf_site, runs->site_count + 1);
    uint64_t index = 0;
    for (size_t i = 0; i < runs->site_count; i++) {
        index += qf_number_take(&columns[0].at);
        uint64_t shape = qf_number_take(&columns[1].at), bases = qf_number_take(&columns[2].at);
        if (index >= QF_MAX_BLOCK_LENGTH || (shape >> 2) - 1 >= QF_LINE_BYTES ||
            bases >= QF_BASES * QF_BASES) {
            return qf_fail(error, "an access's instruction or size is out of range");
        }
        runs->sites[i] = (struct qf_site){.index = (uint16_t)index,
                                          .size = (uint8_t)(shape >> 2),
                                          .kind = (uint8_t)(QF_EVENT_LOAD + shape % 4),
                                          .from = (uint8_t)(bases / QF_BASES),
                                          .to = bases % QF_BASES};
    }
    return qf_numbers_expect_end(columns, 3, error);
}

static void pack_run(struct qf_run run, uint64_t *end, struct qf_numbers *columns)
{
    qf_number_put_step(&columns[0].at, end, run.first_site, 0);
    qf_number_put(&columns[1].at, run.site_count);
    *end += run.site_count;
}

/* The sites of the runs that are stored add up to all the sites, which bounds the checking. */
struct site_walk {
    uint64_t end, left;
};

static bool unpack_run(struct qf_run *run, unsigned length, const struct qf_runs *runs,
                       struct site_walk *walk, struct qf_numbers *columns)
{
    uint64_t first = qf_number_take_step(&columns[0].at, &walk->end, 0);
    uint64_t count = qf_number_take(&columns[1].at);
    if (count > MIN(walk->left, QF_MOST_BLOCK_ACCESSES) || first > runs->site_count - count) {
        return false;
    }
    walk->left -= count;
    walk->end += count;
    run->first_site = (uint32_t)first;
    run->site_count = (uint32_t)count;
    unsigned index = 0;
    for (const struct qf_site *site = runs->sites + first; count-- > 0; index = site++->index) {
        if (site->index < index) {
            return false;
        }
    }
    return index < length;
}

static void pack_blocks(const struct qf_program *program, const struct qf_codes *codes,
                        struct qf_numbers *columns, struct qf_frame_writer *writer)
{
    qf_numbers_start_each(columns, 3, program->block_count);
    struct qf_number_cursor pages = columns[0].at, offsets = columns[1].at, steps = columns[2].at;
    uint64_t page = 0, code = 0;
    for (size_t i = 0; i < program->block_count; i++) {
        const struct qf_block block = program->blocks[i];
        qf_number_put_step(&pages, &page, block.page, 0);
        qf_number_put(&offsets, (block.pc - program->pages[page].vaddr) >> QF_PAGE_SHIFT);
        qf_number_put_step(&steps, &code, codes->of_block[i], 0);
    }
    columns[0].at = pages;
    columns[1].at = offsets;
    columns[2].at = steps;
    qf_numbers_write(columns, 3, writer);
}

static bool unpack_blocks(struct qf_program *program, struct qf_runs *runs,
                          const struct codes *codes, struct qf_numbers *columns,
                          struct qf_frame_reader *reader, struct qf_error *error)
{
    program->block_count = runs->run_count = qf_frame_size(reader);
    if (!qf_numbers_read(columns, 3, program->block_count, reader, error)) {
        return false;
    }
    program->blocks = g_new(struct qf_block, program->block_count);
    runs->runs = g_new(struct qf_run, runs->run_count);
    struct qf_number_cursor pages = columns[0].at, offsets = columns[1].at, steps = columns[2].at;
    uint64_t page = 0, code = 0, words = 0;
    for (uint32_t i = 0; i < program->block_count; i++) {
        page += qf_number_take(&pages);
        code += qf_number_take(&steps);
        uint64_t offset = qf_number_take(&offsets) << QF_PAGE_SHIFT;
        if (page >= program->page_count || offset >> program->pages[page].shift ||
            code >= codes->count || (words += codes->items[code].block.length) > MOST_WORDS) {
            return qf_fail(error, "block %u is out of range", i);
        }
        struct code own = codes->items[code];
        own.run.pc = own.block.pc += program->pages[page].vaddr + offset;
        own.block.page = (uint32_t)page;
        own.run.block = i;
        program->blocks[i] = own.block;
        runs->runs[i] = own.run;
    }
    columns[0].at = pages;
    columns[1].at = offsets;
    columns[2].at = steps;
    return qf_numbers_expect_end(columns, 3, error);
}

static void pack_runs(const struct qf_program *program, const struct qf_codes *codes,
                      const struct qf_runs *runs, struct qf_numbers *columns,
                      struct qf_frame_writer *writer)
{
    uint64_t end = 0;
    qf_numbers_start_each(columns, 2, codes->count);
    for (size_t i = 0; i < codes->count; i++) {
        pack_run(codes->usual[i], &end, columns);
    }
    qf_numbers_write(columns, 2, writer);
    pack_blocks(program, codes, columns, writer);
    qf_numbers_start_each(columns, 3, runs->run_count - program->block_count);
    for (size_t i = program->block_count; i < runs->run_count; i++) {
        pack_run(runs->runs[i], &end, columns);
        qf_number_put(&columns[2].at, runs->runs[i].block);
    }
    qf_numbers_write(columns, 3, writer);
}

static bool fail_run(struct qf_error *error)
{
    return qf_fail(error, "a block's accesses are out of range or out of order");
}

static bool unpack_runs(struct qf_program *program, struct qf_runs *runs, struct codes *codes,
                        struct qf_numbers *columns, struct qf_frame_reader *reader,
                        struct qf_error *error)
{
    struct site_walk walk = {.left = runs->site_count};
    if (!qf_numbers_read(columns, 2, codes->count, reader, error)) {
        return false;
    }
    for (struct code *code = codes->items; code < codes->items + codes->count; code++) {
        if (!unpack_run(&code->run, code->block.length, runs, &walk, columns)) {
            return fail_run(error);
        }
    }
    if (!qf_numbers_expect_end(columns, 2, error) ||
        !unpack_blocks(program, runs, codes, columns, reader, error) ||
        !qf_numbers_read(columns, 3, qf_frame_size(reader), reader, error)) {
        return false;
    }
    runs->runs = g_renew(struct qf_run, runs->runs, runs->run_count + columns->count);
    while (qf_numbers_left(columns) > 0) {
        struct qf_run *run = &runs->runs[runs->run_count++];
        uint64_t block = qf_number_take(&columns[2].at);
        if (block >= program->block_count ||
            !unpack_run(run, program->blocks[block].length, runs, &walk, columns)) {
            return fail_run(error);
        }
        run->pc = program->blocks[block].pc;
        run->block = (uint32_t)block;
    }
    return qf_numbers_expect_end(columns, 3, error);
}

void qf_program_pack(const struct qf_program *program, const struct qf_codes *codes,
                     const struct qf_runs *runs, struct qf_frame_writer *writer)
{
    struct qf_numbers columns[COLUMNS] = {0};
    pack_pages(program, columns, writer);
    pack_codes(program, codes, columns, writer);
    pack_sites(runs, columns, writer);
    pack_runs(program, codes, runs, columns, writer);
    qf_numbers_release(columns, COLUMNS);
}

bool qf_program_unpack(struct qf_program *program, struct qf_runs *runs,
                       struct qf_frame_reader *reader, struct qf_error *error)
{
    struct qf_numbers columns[COLUMNS] = {0};
    struct codes codes = {0};
    bool sound = unpack_pages(program, columns, reader, error) &&
                 unpack_codes(program, &codes, columns, reader, error) &&
                 unpack_sites(runs, columns, reader, error) &&
                 unpack_runs(program, runs, &codes, columns, reader, error);
    qf_numbers_release(columns, COLUMNS);
    g_free(codes.items);
    return sound;
}
