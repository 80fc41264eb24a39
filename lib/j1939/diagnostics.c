/* Parses the list of trouble codes in a DM1 or a DM2. */
#include "lib/j1939/diagnostics.h"

#define LAMP_BYTES 2

bool fault_list_parse(struct fault_list *list, const struct message *message)
{
    struct fault fault;

    if (message->size < LAMP_BYTES + sizeof fault)
        return false;
    list->count = 0;
    for (size_t at = LAMP_BYTES; at + sizeof fault <= message->size; at += sizeof fault) {
        memcpy(&fault, message->data + at, sizeof fault);
        if (fault_spn(&fault) != 0 && fault_spn(&fault) != SPN_NOT_AVAILABLE)
            list->faults[list->count++] = fault;
    }
    return true;
}

bool fault_list_has(const struct fault_list *list, const struct fault *fault)
{
    for (size_t i = 0; i < list->count; i++)
        if (memcmp(list->faults[i].bytes, fault->bytes, 3) == 0)
            return true;
    return false;
}
