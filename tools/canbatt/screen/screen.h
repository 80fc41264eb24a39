/* Draws the screen of `status` and `top`, which shows the verdict, the bus and each device. */
#pragma once

#include "tools/canbatt/snapshot.h"
#include "tools/common/page.h"

struct screen {
    struct page *page;
    const struct snapshot *snapshot;
    const json_t *trends; /* or NULL */
    bool compact;         /* two readings a line, where they fit */
};

void screen_print(const struct screen *screen);
