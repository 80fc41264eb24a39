/* Keeps the recent past of the main readings, and draws it as small graphs. */
#pragma once

#include "tools/canbatt/snapshot.h"
#include "tools/common/page.h"

#define TREND_LENGTH 40

/* `trends` is an object with a list of samples for each name. An empty snapshot leaves a gap. */
void trends_record(json_t *trends, const struct snapshot *snapshot);

/* Draws the latest `width` samples, scaled between their least and their greatest. */
void trend_print(struct page *page, const json_t *trends, const char *name, size_t width);
