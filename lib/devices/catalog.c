/* Finds a codec by the name of its type. */
#include "lib/devices/catalog.h"

#include <strings.h>

#define ADDRESS_OF(codec, rules, model) &(codec),
const struct codec *const codecs[] = {EACH_TYPE(ADDRESS_OF) & battery_codec, NULL};

const struct codec *codec_find(const char *type)
{
    for (size_t i = 0; codecs[i]; i++)
        if (strcasecmp(codecs[i]->type, type) == 0)
            return codecs[i];
    return NULL;
}
