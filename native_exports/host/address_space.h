/* Keeps the runtime small where the address space is limited, as by `ulimit -v` on a cluster. Left alone, it reserves
 * half of the limit for its heap and a fifth for code, and the C library reserves 64 MB for each of its threads. */
#ifndef MOTES_ADDRESS_SPACE_H
#define MOTES_ADDRESS_SPACE_H

#include "os.h"

/* What a start takes under a limit. _RUNTIME_BYTES in python/motes/_memory.py is the same. */
#define RUNTIME_MEGABYTES 500

#ifdef __linux__

#include <malloc.h>
#include <sys/mman.h>
#include <sys/resource.h>

/* The runtime reads the second of these from the environment alone. Numbers are hexadecimal: 256 MB, and nothing. */
static const char *const thrifty_settings[][2] = {{"DOTNET_GCRegionRange", "10000000"},
                                                  {"DOTNET_InitialExecMemoryPercent", "0"}};
enum { THRIFTY_SETTINGS = sizeof thrifty_settings / sizeof *thrifty_settings };

/* In megabytes; 0 if there is none. */
static inline long address_space_limit(void) {
    struct rlimit limit;
    return getrlimit(RLIMIT_AS, &limit) || limit.rlim_cur == RLIM_INFINITY ? 0 : (long)(limit.rlim_cur / 1000000) + 1;
}

static inline bool address_space_suffices(void) {
    size_t bytes = RUNTIME_MEGABYTES * (size_t)1000000;
    void *room = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return room != MAP_FAILED && !munmap(room, bytes);
}

/* Returns a bit for each variable that it has set. Those of the user stay. */
static inline unsigned thrift_begin(void) {
    unsigned set = 0;
    if (!address_space_limit()) return set;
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
static inline bool address_space_suffices(void) { return true; }
static inline unsigned thrift_begin(void) { return 0; }
static inline void thrift_end(unsigned set) { (void)set; }

#endif
#endif
