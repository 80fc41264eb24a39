/* Keeps the bus socket open whatever the link does. */
#pragma once

#include "daemon/bus/bus.h"

/* Looks at the link, and opens or closes the socket to match. */
void link_check(struct bus *bus);
/* Does the same after a reload, without waiting out earlier failures. */
void link_retry(struct bus *bus);
/* Does the same for a reply, unless the link was looked at a moment ago. */
void link_refresh(struct bus *bus);
void link_update_filters(struct bus *bus);
