/* The exported functions. Each starts the runtime if need be, refuses a forked child, and calls its C# twin. */
#include "address_space.h"
#include "route.h"

#define MOTES_API OS_EXPORT
#include "motes.h"

/* Guard.MessageCapacity in C# is the same. */
#define MESSAGE_CAPACITY 2048

/* The error, and then the warnings. */
static OS_THREAD_LOCAL char message[2 * MESSAGE_CAPACITY];
static void *entries[ENTRY_COUNT];

const char *motes_last_error(void) { return message; }

const char *motes_last_warning(void) { return message + MESSAGE_CAPACITY; }

static void say(const char *text) {
    size_t used = strlen(message);
    snprintf(message + used, MESSAGE_CAPACITY - used, "%s%s", used ? "\n" : "", text);
}

static void HOSTFXR_CALLTYPE say_native(const char_t *text) {
    char utf8[MESSAGE_CAPACITY] = "";
    os_to_utf8(text, utf8, MESSAGE_CAPACITY);
    say(utf8);
}

static bool beside_library(const char_t *name, char_t path[PATH_CAPACITY]) {
    if (!os_library_path(entries, path)) return false;
    size_t folder = os_length(path), rest = os_length(name) + 1;
    while (folder > 0 && path[folder - 1] != OS_SLASH[0]) folder--;
    if (folder + rest > PATH_CAPACITY) return false;
    memcpy(path + folder, name, rest * sizeof(char_t));
    return true;
}

/* The runtime is found by its path alone, and no environment variable can point to another. */
static bool load_runtime(void) {
    static installation files;
    say("Motes could not start the .NET runtime that it carries; reinstalling Motes restores missing files.");
    if (!beside_library(OS_TEXT("dotnet"), files.dotnet) ||
        !beside_library(OS_TEXT("dotnet") OS_SLASH OS_TEXT("host") OS_SLASH OS_TEXT("fxr") OS_SLASH
                        OS_TEXT(RUNTIME_VERSION) OS_SLASH OS_HOSTFXR, files.hostfxr) ||
        !beside_library(OS_TEXT("Motes.Native.dll"), files.assembly) ||
        !beside_library(OS_TEXT("Motes.Native.runtimeconfig.json"), files.config)) {
        say("The library cannot find its own folder.");
        return false;
    }
    files.hostfxr_library = os_load(files.hostfxr);
    if (!files.hostfxr_library) {
        say_native(files.hostfxr);
        say(os_load_error());
        return false;
    }

    hostfxr_set_error_writer_fn set_writer =
        (hostfxr_set_error_writer_fn)os_symbol(files.hostfxr_library, "hostfxr_set_error_writer");
    hostfxr_error_writer_fn previous = set_writer(say_native);
    os_signals signals;
    os_save_signals(&signals);
    unsigned variables = thrift_begin();
    int code = route_start(&files, entries);
    thrift_end(variables);
    os_restore_signals(&signals);
    set_writer(previous);
    if (code < 0) {
        char text[64];
        snprintf(text, sizeof text, "Error 0x%08x while loading", (unsigned)code);
        say(text);
        say_native(files.assembly);
    }
    return code >= 0;
}

static motes_status start(void) {
    if (address_space_limit() && !address_space_suffices()) {
        snprintf(message, MESSAGE_CAPACITY, "Motes needs %d MB of address space to start, and less is left of this "
                 "process's limit of about %ld MB. Raise the limit (ulimit -v), or call Motes before filling it.",
                 (int)(runtime_bytes() / 1000000), address_space_limit());
        return MOTES_OUT_OF_MEMORY;
    }
    return load_runtime() ? MOTES_OK : MOTES_NO_RUNTIME;
}

static motes_status enter(void) {
    static os_mutex mutex = OS_MUTEX_INIT;
    static volatile long owner;
    static bool started;

    /* Before the lock, which a child may have inherited in the locked state. */
    message[0] = message[MESSAGE_CAPACITY] = 0;
    long process = os_process();
    if (owner && owner != process) {
        say("Motes cannot run in a process that was forked after Motes had started: the runtime's threads do not "
            "survive fork. Start workers with the 'spawn' method, as in multiprocessing.get_context('spawn').");
        return MOTES_FORKED;
    }
    owner = process;

    os_lock(&mutex);
    motes_status status = started ? MOTES_OK : start();
    started = !status;
    os_unlock(&mutex);
    if (!status) message[0] = 0;
    return status;
}

#define SPREAD(...) __VA_ARGS__
#define ENTRY(name, method, parameters, arguments)                                       \
    motes_status motes_##name parameters {                                               \
        typedef motes_status (*managed)(char *, SPREAD parameters);                      \
        motes_status status = enter();                                                   \
        return status ? status : ((managed)entries[ENTRY_##name])(message, SPREAD arguments); \
    }
#include "entries.h"
