/* A route is a way from C to the managed entry points: shim.c or dnne.c. The build links one of them to gate.c. */
#ifndef MOTES_ROUTE_H
#define MOTES_ROUTE_H

#include "os.h"

#define ENTRY_TYPE OS_TEXT("Motes.Native.Exports, Motes.Native")

/* entries.h is generated from motes.h: one ENTRY(name, C# method, (parameters), (arguments)) for each function. */
enum {
#define ENTRY(name, method, parameters, arguments) ENTRY_##name,
#include "entries.h"
#undef ENTRY
    ENTRY_COUNT
};

typedef struct {
    char_t dotnet[PATH_CAPACITY], hostfxr[PATH_CAPACITY], assembly[PATH_CAPACITY], config[PATH_CAPACITY];
    void *hostfxr_library;
} installation;

/* Starts the runtime and fills entries. Returns 0 or the runtime's negative error code. */
int route_start(const installation *files, void *entries[ENTRY_COUNT]);

#endif
