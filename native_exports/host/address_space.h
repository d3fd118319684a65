/* Keeps the runtime small where the address space is limited, as by `ulimit -v` on a cluster. Left alone, it reserves
 * half of the limit for its heap and a fifth for code, and the C library reserves 64 MB for each of its threads. */
#ifndef MOTES_ADDRESS_SPACE_H
#define MOTES_ADDRESS_SPACE_H

#include "os.h"

/* Under a limit, the managed heap gets one part in 24 of it, and at least 256 MB. The heap's addresses are reserved at
 * the start and are lost to everything else, so the share is small: large arrays lie outside the heap. The rest of the
 * runtime takes under 232 MB as it starts. python/motes/_memory.py has the same three numbers. */
#define LIMIT_OVER_HEAP 24
#define LEAST_HEAP_BYTES ((size_t)256 << 20)
#define BYTES_BESIDE_HEAP ((size_t)232000000)

#ifdef __linux__

#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>

/* The runtime's settings under a limit. It reads numbers as hexadecimal.
 * - The heap's size is written by thrift_begin.
 * - No addresses are reserved for code beforehand.
 * - Concurrent collection is on, to avoid a fault of .NET 10. With it off, the last page of the collector's table of
 *   regions is not writable, and a heap that is nearly full ends the process instead of throwing
 *   OutOfMemoryException. */
static char heap_setting[2 * sizeof(size_t) + 1];
static const char *const thrifty_settings[][2] = {{"DOTNET_GCRegionRange", heap_setting},
                                                  {"DOTNET_InitialExecMemoryPercent", "0"},
                                                  {"DOTNET_gcConcurrent", "1"}};
enum { THRIFTY_SETTINGS = sizeof thrifty_settings / sizeof *thrifty_settings };

/* In megabytes; 0 if there is none. */
static inline long address_space_limit(void) {
    struct rlimit limit;
    return getrlimit(RLIMIT_AS, &limit) || limit.rlim_cur == RLIM_INFINITY ? 0 : (long)(limit.rlim_cur / 1000000) + 1;
}

static inline size_t heap_bytes(void) {
    /* The collector divides the heap into regions, the largest of which have 32 MB. */
    const size_t region = (size_t)32 << 20;
    size_t share = (size_t)address_space_limit() * 1000000 / LIMIT_OVER_HEAP / region * region;
    return share > LEAST_HEAP_BYTES ? share : LEAST_HEAP_BYTES;
}

/* What a start takes under a limit. */
static inline size_t runtime_bytes(void) { return heap_bytes() + BYTES_BESIDE_HEAP; }

static inline bool address_space_suffices(void) {
    size_t bytes = runtime_bytes();
    void *room = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return room != MAP_FAILED && !munmap(room, bytes);
}

/* Returns a bit for each variable that it has set. Those of the user stay. */
static inline unsigned thrift_begin(void) {
    unsigned set = 0;
    if (!address_space_limit()) return set;
    snprintf(heap_setting, sizeof heap_setting, "%zx", heap_bytes());
    for (int i = 0; i < THRIFTY_SETTINGS; i++) {
        const char *name = thrifty_settings[i][0];
        if (!getenv(name) && !setenv(name, thrifty_settings[i][1], 0)) set |= 1u << i;
    }
#ifdef M_ARENA_MAX
    if (!getenv("MALLOC_ARENA_MAX")) mallopt(M_ARENA_MAX, 2);
#endif
    return set;
}

static inline void thrift_end(unsigned set) {
    for (int i = 0; i < THRIFTY_SETTINGS; i++) {
        if (set >> i & 1) unsetenv(thrifty_settings[i][0]);
    }
}

#else

static inline long address_space_limit(void) { return 0; }
static inline size_t runtime_bytes(void) { return 0; }
static inline bool address_space_suffices(void) { return true; }
static inline unsigned thrift_begin(void) { return 0; }
static inline void thrift_end(unsigned set) { (void)set; }

#endif
#endif
