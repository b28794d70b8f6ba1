/* Four pointer chases. None uses the mesh: core n misses only on lines whose home is tile n. */
#include "tests/functional-warm/guest/kernel.inc"

#define PAGES 0x80000000
/* A step of a page and a word. Every 512 steps skip a page, and fill one page of RAM. */
#define PAGE_STEP (4096 + 8)

main:
    one_kernel_for_each_core
core_0: /* 16 lines in one set of the L2's 8 ways, which nothing else uses */
    ring FREE_RAM + 0x440000, 512 * 1024, 16
    run_twice chase, 1500
core_1: /* 16 lines in one set of the L1D's 4 ways */
    ring FREE_RAM + 0x100000 + 64, 16 * 1024, 16
    run_twice chase, 1500
core_2: /* more pages than the D-TLB's 48 */
    ring PAGES + 2048 * PAGE_STEP, PAGE_STEP, 256
    run_twice chase, 1500
core_3: /* 8 pages or so for each set of the second level's 5 ways */
    ring PAGES, PAGE_STEP, 2048
    run_twice chase, 3000

    .balign 4096, 0
test_table:
    .irp table, 0, 1, 2, 3, 4
    .quad page_tables + 4096 * \table + TABLE
    .endr
    .balign 4096, 0
page_tables:
    .set page, 0
    .rept 5 * 512
    .quad FREE_RAM + 4096 * (page / 513) + RAM_PAGE
    .set page, page + 1
    .endr
