/* An inventory is what a survey shows of a vehicle: its devices, and the batteries they measure. */
#pragma once

#include "tools/lib/discover/match.h"

#define INVENTORY_BATTERIES_MAX 8

struct voltage_source {
    uint8_t address;
    const char *signal; /* or NULL if there is none */
};

struct battery_match {
    bool starter;
    unsigned nominal;
    struct voltage_source voltage;
    struct voltage_source current;
    uint8_t engine; /* each of these two is ADDRESS_NULL if there is none */
    uint8_t charger;
};

struct inventory {
    const struct survey *survey;
    struct match matches[ADDRESS_MAX + 1]; /* an ECU that a battery needs is a FOUND_DEVICE */
    struct battery_match batteries[INVENTORY_BATTERIES_MAX];
    size_t battery_count;
    size_t device_count; /* of FOUND_DEVICE */
};

void inventory_take(struct inventory *inventory, const struct survey *survey);
