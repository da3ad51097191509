#include "proto/io/shared_library.h"

#include <dlfcn.h>
#include <string.h>

static bool find_symbols(void *library, const qp_symbol *symbols, size_t count) {
    for (size_t i = 0; i < count; i++) {
        void *address = dlsym(library, symbols[i].name);
        if (!address) return false;
        memcpy(symbols[i].pointer, &address, sizeof address);
    }
    return true;
}

bool qp_shared_library_load(const char *const *files, const qp_symbol *symbols, size_t count) {
    for (; *files; files++) {
        void *library = dlopen(*files, RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE);
        if (!library) continue;
        const bool found = find_symbols(library, symbols, count);
        (void)dlclose(library);
        if (found) return true;
    }
    return false;
}
