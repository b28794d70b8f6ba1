#include "functional-warm/arena.h"

#include <glib.h>
#include <malloc.h>
#include <stdint.h>
#include <sys/mman.h>

enum { HOST_LINE_BYTES = 64, HUGE_PAGE_BYTES = 2 << 20, CHUNK_BYTES = 64 << 20 };

static char *next, *end;

static size_t padding(const void *address, size_t alignment)
{
    return -(uintptr_t)address % alignment;
}

void *qf_arena_take(size_t count, size_t size)
{
    size_t bytes = (count * size + HOST_LINE_BYTES - 1) / HOST_LINE_BYTES * HOST_LINE_BYTES;
    if (bytes > (size_t)(end - next)) {
        size_t chunk = MAX(bytes, CHUNK_BYTES) + HUGE_PAGE_BYTES;
        char *fresh = mmap(NULL, chunk, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (fresh == MAP_FAILED) {
            g_error("failed to allocate %zu bytes", chunk); /* as g_malloc would */
        }
        madvise(fresh, chunk, MADV_HUGEPAGE); /* a host without them is only slower */
        next = fresh + padding(fresh, HUGE_PAGE_BYTES);
        end = fresh + chunk;
    }
    next += bytes;
    return next - bytes;
}

void qf_arena_abandon(void *memory, size_t bytes)
{
    size_t head = padding(memory, HUGE_PAGE_BYTES);
    if (bytes >= head + HUGE_PAGE_BYTES) {
        madvise((char *)memory + head, (bytes - head) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES,
                MADV_DONTNEED);
    }
}

/* A refusal only costs speed. */
void qf_arena_keep_heap(void)
{
    enum { THREAD_HEAP_BYTES = 64 << 20 }; /* glibc gives a thread its memory in such pieces */
    mallopt(M_MMAP_THRESHOLD, THREAD_HEAP_BYTES / 2);
    mallopt(M_TOP_PAD, THREAD_HEAP_BYTES);
    mallopt(M_TRIM_THRESHOLD, INT_MAX);
}
