#include "tools/canbatt/mqtt/library.h"

#include "lib/base/array.h"
#include "tools/canbatt/command.h"

#include <dlfcn.h>
#include <string.h>

#define LIBRARY_NAME "libmosquitto.so.1"

static const struct {
    const char *name;
    size_t offset;
} symbols[] = {
#define SYMBOL(name) {"mosquitto_" #name, offsetof(struct library, name)},
    LIBRARY_FUNCTIONS(SYMBOL)};

bool library_load(struct library *library)
{
    void *handle = dlopen(LIBRARY_NAME, RTLD_NOW);

    if (!handle)
        return fail(false, "mqtt needs libmosquitto (on Debian, the package libmosquitto1): %s",
                    dlerror());
    for (size_t i = 0; i < ARRAY_LENGTH(symbols); i++) {
        void *function = dlsym(handle, symbols[i].name);

        if (!function)
            return fail(false, LIBRARY_NAME " lacks %s; mqtt needs version 2", symbols[i].name);
        memcpy((char *)library + symbols[i].offset, &function, sizeof function);
    }
    library->lib_init();
    return true;
}
