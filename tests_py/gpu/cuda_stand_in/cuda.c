/* A stand-in for the CUDA driver, with the functions that ILGPU calls.
 *
 * Device memory is ordinary memory, whose blocks are listed so that a kernel's accesses can be checked. A module is
 * translated to C by load.sh and loaded as a shared library. A launch runs at once, on the calling thread.
 * README.md describes the settings and the counters. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* These statuses have the numbers of the driver's CUresult. */
enum {
    SUCCESS = 0,
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    INVALID_CONTEXT = 201,
    INVALID_PTX = 218,
    INVALID_HANDLE = 400,
    LAUNCH_OUT_OF_RESOURCES = 701,
    LAUNCH_TIMEOUT = 702,
};

/* These attributes have the numbers of the driver's CUdevice_attribute. */
enum {
    MAX_THREADS_PER_BLOCK = 1,
    MAX_BLOCK_DIM_X = 2,
    MAX_BLOCK_DIM_Y = 3,
    MAX_BLOCK_DIM_Z = 4,
    MAX_GRID_DIM_X = 5,
    MAX_GRID_DIM_Y = 6,
    MAX_GRID_DIM_Z = 7,
    MAX_SHARED_MEMORY_PER_BLOCK = 8,
    WARP_SIZE = 10,
    MULTIPROCESSOR_COUNT = 16,
    MAX_THREADS_PER_MULTIPROCESSOR = 39,
    COMPUTE_CAPABILITY_MAJOR = 75,
    COMPUTE_CAPABILITY_MINOR = 76,
};

/* The imitated device has the limits of a recent GeForce card. */
enum {
    DEFAULT_DRIVER_VERSION = 13000,
    DEFAULT_ARCHITECTURE = 120,
    DEFAULT_MULTIPROCESSORS = 82,
    MEMORY_MIB = 8192,
    ALLOCATION_ALIGNMENT = 256,
    THREADS_PER_WARP = 32,
    THREADS_PER_GROUP = 1024,
    THREADS_PER_MULTIPROCESSOR = 1536,
    /* A multiprocessor has four partitions, each with its own registers. A thread is given registers in eights. */
    PARTITIONS = 4,
    REGISTERS_PER_PARTITION = 16384,
    REGISTER_GRANULE = 8,
};

/* After a fault, every call in a context fails with the same status, as it does on a real device. */
typedef struct {
    int fault;
} Context;

typedef struct {
    Context *context;
} Stream;

/* ILGPU puts one kernel in each module, so a module also serves as the handle of its function. */
typedef struct {
    Context *context;
    int (*run)(const char *parameters, unsigned groups, unsigned threads_per_group);
    int parameter_bytes;
    int registers;
} Module;

/* An entry of size zero is free. */
typedef struct {
    uintptr_t start;
    size_t size;
} Allocation;

/* Tests read these counters through ctypes. */
long launches, syncs, copies, bytes, allocs, modules, contexts, live, lastgrid, lastblock, watchedgrid;

/* Tests set these switches through ctypes. */
long fail_at = -1;
long watched;
long skip;

static __thread Context *current;

/* The lock guards the allocations, and lets only one kernel run at a time. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

enum { MAX_ALLOCATIONS = 4096 };
static Allocation allocations[MAX_ALLOCATIONS];
static int entries_used;

#define REQUIRE_SOUND_CONTEXT()                    \
    do {                                           \
        if (!current) return INVALID_CONTEXT;      \
        if (current->fault) return current->fault; \
    } while (0)

static int setting(const char *name, int fallback) {
    const char *text = getenv(name);
    return text ? atoi(text) : fallback;
}

static size_t round_up(size_t value, size_t multiple) {
    return (value + multiple - 1) / multiple * multiple;
}

/* ---- The device ---- */

int cuInit(int flags) {
    return SUCCESS;
}

int cuGetErrorString(int status, char **text) {
    return asprintf(text, "CUDA error %d", status) < 0 ? OUT_OF_MEMORY : SUCCESS;
}

int cuDriverGetVersion(int *version) {
    *version = setting("FAKE_DRIVER", DEFAULT_DRIVER_VERSION);
    return SUCCESS;
}

int cuDeviceGetCount(int *count) {
    *count = 1;
    return SUCCESS;
}

int cuDeviceGet(int *device, int index) {
    *device = index;
    return SUCCESS;
}

int cuDeviceGetName(char *name, int capacity, int device) {
    snprintf(name, capacity, "Stand-in");
    return SUCCESS;
}

int cuDeviceTotalMem_v2(size_t *size, int device) {
    *size = (size_t)MEMORY_MIB << 20;
    return SUCCESS;
}

static int attribute_value(int attribute) {
    switch (attribute) {
    case MAX_THREADS_PER_BLOCK:
    case MAX_BLOCK_DIM_X:
    case MAX_BLOCK_DIM_Y: return THREADS_PER_GROUP;
    case MAX_BLOCK_DIM_Z: return 64;
    case MAX_GRID_DIM_X: return INT_MAX;
    case MAX_GRID_DIM_Y:
    case MAX_GRID_DIM_Z: return 65535;
    case MAX_SHARED_MEMORY_PER_BLOCK: return 48 * 1024;
    case WARP_SIZE: return THREADS_PER_WARP;
    case MULTIPROCESSOR_COUNT: return setting("FAKE_SMS", DEFAULT_MULTIPROCESSORS);
    case MAX_THREADS_PER_MULTIPROCESSOR: return THREADS_PER_MULTIPROCESSOR;
    case COMPUTE_CAPABILITY_MAJOR: return setting("FAKE_SM", DEFAULT_ARCHITECTURE) / 10;
    case COMPUTE_CAPABILITY_MINOR: return setting("FAKE_SM", DEFAULT_ARCHITECTURE) % 10;
    default: return 1; /* ILGPU asks for many more attributes, on which Motes does not depend. */
    }
}

int cuDeviceGetAttribute(int *value, int attribute, int device) {
    *value = attribute_value(attribute);
    return SUCCESS;
}

int cuDeviceComputeCapability(int *major, int *minor, int device) {
    *major = attribute_value(COMPUTE_CAPABILITY_MAJOR);
    *minor = attribute_value(COMPUTE_CAPABILITY_MINOR);
    return SUCCESS;
}

/* ---- Contexts and streams ---- */

int cuCtxCreate_v2(Context **context, int flags, int device) {
    *context = calloc(1, sizeof(Context));
    current = *context;
    contexts++;
    return SUCCESS;
}

/* The context is not freed, because its streams and modules still point to it. */
int cuCtxDestroy_v2(Context *context) {
    if (current == context) current = NULL;
    contexts--;
    return SUCCESS;
}

int cuCtxSetCurrent(Context *context) {
    current = context;
    return SUCCESS;
}

int cuCtxGetCurrent(Context **context) {
    *context = current;
    return SUCCESS;
}

int cuCtxSynchronize(void) {
    REQUIRE_SOUND_CONTEXT();
    return SUCCESS;
}

int cuCtxGetCacheConfig(int *configuration) {
    *configuration = 0;
    return SUCCESS;
}

int cuCtxGetSharedMemConfig(int *configuration) {
    *configuration = 0;
    return SUCCESS;
}

int cuStreamCreate(Stream **stream, int flags) {
    REQUIRE_SOUND_CONTEXT();
    *stream = malloc(sizeof(Stream));
    (*stream)->context = current;
    return SUCCESS;
}

int cuStreamDestroy_v2(Stream *stream) {
    return stream->context->fault;
}

int cuStreamSynchronize(Stream *stream) {
    syncs++;
    return stream ? stream->context->fault : SUCCESS;
}

/* ---- Memory ---- */

static int holds(const Allocation *allocation, uintptr_t address, size_t size) {
    return address >= allocation->start && address + size <= allocation->start + allocation->size;
}

/* A kernel calls this before each access to global memory, so the entries that were found last are tried first. */
static int is_allocated(uintptr_t address, size_t size) {
    enum { RECENT_COUNT = 4 };
    static int recent[RECENT_COUNT];
    static int oldest;

    for (int i = 0; i < RECENT_COUNT; i++) {
        if (holds(&allocations[recent[i]], address, size)) return 1;
    }
    for (int entry = 0; entry < entries_used; entry++) {
        if (holds(&allocations[entry], address, size)) {
            recent[oldest] = entry;
            oldest = (oldest + 1) % RECENT_COUNT;
            return 1;
        }
    }
    return 0;
}

int cuMemAlloc_v2(void **block, size_t size) {
    REQUIRE_SOUND_CONTEXT();
    if (size > (size_t)setting("FAKE_MB", MEMORY_MIB) << 20) return OUT_OF_MEMORY;
    *block = aligned_alloc(ALLOCATION_ALIGNMENT, round_up(size, ALLOCATION_ALIGNMENT));
    if (!*block) return OUT_OF_MEMORY;

    /* A number whose bits are all set is a NaN, so a kernel that reads what nobody wrote spoils its result. */
    memset(*block, 0xff, size);

    pthread_mutex_lock(&lock);
    int entry = 0;
    while (entry < entries_used && allocations[entry].size != 0) entry++;
    if (entry == MAX_ALLOCATIONS) {
        pthread_mutex_unlock(&lock);
        free(*block);
        return OUT_OF_MEMORY;
    }
    if (entry == entries_used) entries_used++;
    allocations[entry] = (Allocation){.start = (uintptr_t)*block, .size = size};
    allocs++;
    live++;
    pthread_mutex_unlock(&lock);
    return SUCCESS;
}

int cuMemFree_v2(void *block) {
    REQUIRE_SOUND_CONTEXT();
    pthread_mutex_lock(&lock);
    for (int entry = 0; entry < entries_used; entry++) {
        if (allocations[entry].start == (uintptr_t)block) allocations[entry] = (Allocation){0};
    }
    live--;
    pthread_mutex_unlock(&lock);
    free(block);
    return SUCCESS;
}

int cuMemcpyAsync(void *target, void *source, size_t size, Stream *stream) {
    REQUIRE_SOUND_CONTEXT();
    copies++;
    bytes += size;
    memmove(target, source, size);
    return SUCCESS;
}

int cuMemsetD8Async(void *target, unsigned char value, size_t size, Stream *stream) {
    REQUIRE_SOUND_CONTEXT();
    memset(target, value, size);
    return SUCCESS;
}

/* Locking the host's pages is slow on a real driver, so the stand-in makes it visible. */
int cuMemHostRegister_v2(void *block, size_t size, int flags) {
    fprintf(stderr, "host register\n");
    return SUCCESS;
}

/* ---- Modules and launches ---- */

/* Has load.sh turn the PTX into a shared library, and opens that. Returns NULL if a step fails. */
static void *compile(const char *ptx, int *registers) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/XXXXXX", getenv("FAKE_CACHE"));
    FILE *file = fdopen(mkstemp(path), "w");
    if (!file) return NULL;
    fputs(ptx, file);
    fclose(file);

    /* The shell expands the folders' names itself, so they may have spaces in them. */
    char command[128];
    snprintf(command, sizeof command, "sh \"$FAKE_HOME/load.sh\" \"$FAKE_CACHE/%s\"", basename(path));
    FILE *printed = popen(command, "r");
    if (!printed) return NULL;
    int has_answered = fscanf(printed, "%d ", registers) == 1 && fgets(path, sizeof path, printed);
    pclose(printed);
    if (!has_answered) return NULL;

    path[strcspn(path, "\n")] = '\0';
    return dlopen(path, RTLD_NOW);
}

int cuModuleLoadDataEx(Module **loaded, const char *ptx, int option_count, void *options, void *values) {
    REQUIRE_SOUND_CONTEXT();
    Module *module = calloc(1, sizeof(Module));
    *loaded = module;
    void *library = compile(ptx, &module->registers);
    if (!library) return INVALID_PTX;

    /* The template in ptx2c.py defines these three symbols. */
    module->run = dlsym(library, "run");
    module->parameter_bytes = *(int *)dlsym(library, "parameter_bytes");
    *(void **)dlsym(library, "is_allocated") = is_allocated;
    module->context = current;
    modules++;
    return SUCCESS;
}

int cuModuleUnload(Module *module) {
    REQUIRE_SOUND_CONTEXT();
    return SUCCESS;
}

int cuModuleGetFunction(Module **function, Module *module, const char *name) {
    *function = module;
    return SUCCESS;
}

/* Returns the number of threads in the largest group whose registers fit in a multiprocessor. */
static int largest_group(const Module *module) {
    int registers_per_warp = THREADS_PER_WARP * round_up(module->registers, REGISTER_GRANULE);
    int warps = PARTITIONS * (REGISTERS_PER_PARTITION / registers_per_warp);
    int threads = THREADS_PER_WARP * warps;
    return threads < THREADS_PER_GROUP ? threads : THREADS_PER_GROUP;
}

int cuOccupancyMaxPotentialBlockSize(int *groups, int *threads, Module *module, void *shared_bytes_of,
                                     size_t shared_bytes, int limit) {
    /* Two groups of this size fill a multiprocessor. */
    int preferred = THREADS_PER_MULTIPROCESSOR / 2;
    *groups = DEFAULT_MULTIPROCESSORS;
    *threads = largest_group(module) < preferred ? largest_group(module) : preferred;
    return SUCCESS;
}

/* Motes launches along x only. */
int cuLaunchKernel(Module *module, int groups, int groups_y, int groups_z, int threads, int threads_y, int threads_z,
                   int shared_bytes, Stream *stream, void **separate_parameters, void **extra) {
    REQUIRE_SOUND_CONTEXT();
    if (module->context != current || (stream && stream->context != current)) return INVALID_HANDLE;
    if (groups < 1 || threads < 1) return INVALID_VALUE;
    if (threads > largest_group(module)) return LAUNCH_OUT_OF_RESOURCES;

    /* ILGPU packs the parameters into one buffer. `extra` holds a tag, the buffer, a tag, and the buffer's size. */
    const char *parameters = extra[1];
    size_t parameter_bytes = *(size_t *)extra[3];
    if (parameter_bytes != (size_t)module->parameter_bytes) {
        fprintf(stderr, "parameters: %zu bytes given, %d declared\n", parameter_bytes, module->parameter_bytes);
        return LAUNCH_OUT_OF_RESOURCES;
    }

    long number = launches++;
    lastgrid = groups;
    lastblock = threads;
    if (number == watched) watchedgrid = groups;

    /* A real launch returns before its kernel runs, so only a later call reports the kernel's fault. */
    if (number == fail_at) {
        current->fault = LAUNCH_TIMEOUT;
    } else if (!skip) {
        pthread_mutex_lock(&lock);
        current->fault = module->run(parameters, groups, threads);
        pthread_mutex_unlock(&lock);
    }
    return SUCCESS;
}
