/* The route through DNNE, whose generated source and platform layer are linked with this file. */
#include "route.h"

#include <setjmp.h>

#define NETHOST_USE_AS_STATIC
#include <nethost.h>

/* The generated source doubles as the header of the managed_* functions. */
#undef DNNE_COMPILE_AS_SOURCE
#include "Motes.Native.g.c"

static const installation *installed;
static jmp_buf escape;
static volatile int failure;

/* Stands in for nethost, which would search DOTNET_ROOT and the system for a runtime. */
int NETHOST_CALLTYPE get_hostfxr_path(char_t *buffer, size_t *capacity, const struct get_hostfxr_parameters *unused) {
    (void)unused;
    size_t length = os_length(installed->hostfxr) + 1;
    if (length > *capacity) return (int)0x80008098; /* hostfxr's code for a buffer that is too small */
    memcpy(buffer, installed->hostfxr, length * sizeof(char_t));
    *capacity = length;
    return 0;
}

/* DNNE aborts the process if this returns. No managed frame is on the stack when it is called. */
static void DNNE_CALLTYPE fail(enum failure_type type, int code) {
    (void)type;
    failure = code;
    longjmp(escape, 1);
}

int route_start(const installation *files, void *entries[ENTRY_COUNT]) {
    installed = files;
    int code = try_preload_runtime();
    if (code < 0) return code;

    /* DNNE loads the assembly at the first call, so make one that does nothing while a failure can be caught. */
    set_failure_callback(fail);
    failure = 0;
    if (!setjmp(escape)) managed_threebody_defaults(NULL, NULL, NULL, NULL);
    set_failure_callback(NULL);

#define ENTRY(name, method, parameters, arguments) entries[ENTRY_##name] = (void *)managed_##name;
#include "entries.h"
    return failure;
}
