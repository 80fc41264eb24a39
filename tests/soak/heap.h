/* Counts what the whole process, its libraries too, has from malloc. */
#pragma once

#include <stddef.h>

struct heap {
    size_t bytes;       /* in use, as asked for */
    size_t allocations; /* ever made */
};

extern struct heap heap;
