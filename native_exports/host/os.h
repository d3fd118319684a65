/* What the host needs from the operating system. Paths are in char_t, as .NET takes them: UTF-16 on Windows. */
#ifndef MOTES_OS_H
#define MOTES_OS_H

#if !defined _WIN32 && !defined _GNU_SOURCE
#define _GNU_SOURCE /* dladdr */
#endif

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <hostfxr.h>

#define PATH_CAPACITY 4096

#ifdef _WIN32

#include <windows.h>

#define WIDEN(text) L##text
#define OS_TEXT(text) WIDEN(text)
#define OS_SLASH L"\\"
#define OS_HOSTFXR L"hostfxr.dll"
#define OS_EXPORT __declspec(dllexport)
#ifdef _MSC_VER
#define OS_THREAD_LOCAL __declspec(thread)
#else
#define OS_THREAD_LOCAL _Thread_local
#endif

typedef SRWLOCK os_mutex;
#define OS_MUTEX_INIT SRWLOCK_INIT
static inline void os_lock(os_mutex *mutex) { AcquireSRWLockExclusive(mutex); }
static inline void os_unlock(os_mutex *mutex) { ReleaseSRWLockExclusive(mutex); }
static inline void *os_load(const char_t *path) { return LoadLibraryExW(path, NULL, LOAD_WITH_ALTERED_SEARCH_PATH); }
static inline const char *os_load_error(void) { return "the file is missing or damaged"; }
static inline void *os_symbol(void *library, const char *name) { return (void *)GetProcAddress(library, name); }
static inline size_t os_length(const char_t *text) { return wcslen(text); }
static inline long os_process(void) { return 1; /* there is no fork */ }

typedef int os_signals; /* the runtime leaves the console's handlers alone */
static inline void os_save_signals(os_signals *saved) { (void)saved; }
static inline void os_restore_signals(const os_signals *saved) { (void)saved; }

static inline void os_to_utf8(const char_t *text, char *out, int capacity) {
    if (!WideCharToMultiByte(CP_UTF8, 0, text, -1, out, capacity, NULL, NULL)) out[capacity - 1] = 0;
}

/* The full path of the library that holds the address. */
static inline bool os_library_path(const void *address, char_t path[PATH_CAPACITY]) {
    HMODULE module;
    DWORD flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
    if (!GetModuleHandleExW(flags, address, &module)) return false;
    DWORD length = GetModuleFileNameW(module, path, PATH_CAPACITY);
    return length > 0 && length < PATH_CAPACITY;
}

#else

#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#define OS_TEXT(text) text
#define OS_SLASH "/"
#ifdef __APPLE__
#define OS_HOSTFXR "libhostfxr.dylib"
#else
#define OS_HOSTFXR "libhostfxr.so"
#endif
#define OS_EXPORT __attribute__((visibility("default")))
#define OS_THREAD_LOCAL _Thread_local

typedef pthread_mutex_t os_mutex;
#define OS_MUTEX_INIT PTHREAD_MUTEX_INITIALIZER
static inline void os_lock(os_mutex *mutex) { pthread_mutex_lock(mutex); }
static inline void os_unlock(os_mutex *mutex) { pthread_mutex_unlock(mutex); }
static inline void *os_load(const char_t *path) { return dlopen(path, RTLD_LAZY | RTLD_LOCAL); }
static inline const char *os_load_error(void) { return dlerror(); }
static inline void *os_symbol(void *library, const char *name) { return dlsym(library, name); }
static inline size_t os_length(const char_t *text) { return strlen(text); }
static inline long os_process(void) { return (long)getpid(); }
static inline void os_to_utf8(const char_t *text, char *out, int capacity) { snprintf(out, capacity, "%s", text); }

static inline bool os_library_path(const void *address, char_t path[PATH_CAPACITY]) {
    Dl_info library;
    return dladdr(address, &library) && realpath(library.dli_fname, path);
}

/* The runtime takes these signals over as it starts, but they are the host program's to handle. */
static const int os_host_signals[] = {SIGINT, SIGQUIT, SIGTERM, SIGPIPE};
enum { OS_HOST_SIGNALS = sizeof os_host_signals / sizeof *os_host_signals };
typedef struct { struct sigaction actions[OS_HOST_SIGNALS]; } os_signals;

static inline void os_save_signals(os_signals *saved) {
    for (int i = 0; i < OS_HOST_SIGNALS; i++) sigaction(os_host_signals[i], NULL, &saved->actions[i]);
}

static inline void os_restore_signals(const os_signals *saved) {
    for (int i = 0; i < OS_HOST_SIGNALS; i++) sigaction(os_host_signals[i], &saved->actions[i], NULL);
}

#endif
#endif
