/* The route for builds without DNNE: asks hostfxr for each entry point. */
#include "route.h"

#include <coreclr_delegates.h>

int route_start(const installation *files, void *entries[ENTRY_COUNT]) {
    static const char_t *const methods[] = {
#define ENTRY(name, method, parameters, arguments) OS_TEXT(#method),
#include "entries.h"
    };
    void *hostfxr = files->hostfxr_library;
    hostfxr_initialize_for_runtime_config_fn initialize =
        (hostfxr_initialize_for_runtime_config_fn)os_symbol(hostfxr, "hostfxr_initialize_for_runtime_config");
    hostfxr_get_runtime_delegate_fn get_delegate =
        (hostfxr_get_runtime_delegate_fn)os_symbol(hostfxr, "hostfxr_get_runtime_delegate");
    hostfxr_close_fn close_context = (hostfxr_close_fn)os_symbol(hostfxr, "hostfxr_close");

    struct hostfxr_initialize_parameters parameters = {sizeof parameters, NULL, files->dotnet};
    hostfxr_handle context = NULL;
    void *load = NULL;
    int code = initialize(files->config, &parameters, &context);
    if (code >= 0) code = get_delegate(context, hdt_load_assembly_and_get_function_pointer, &load);
    if (context) close_context(context);

    for (int i = 0; i < ENTRY_COUNT && code >= 0; i++) {
        code = ((load_assembly_and_get_function_pointer_fn)load)(
            files->assembly, ENTRY_TYPE, methods[i], UNMANAGEDCALLERSONLY_METHOD, NULL, &entries[i]);
    }
    return code;
}
