/* One cause can give several findings. This says which of them only repeat another. */
#pragma once

#include "lib/health/findings.h"

/* Sets `follows` throughout the draft. */
void repeats_link(struct health *health);

/* Returns the id of the finding that this one follows, or would if that one's level were not lower,
 * or else "". */
const char *repeats_cause(const struct health *health, const struct finding *finding);

/* Whether a finding is `leader`, or follows it, directly or through others. */
bool repeats_lead_to(const struct health *health, const struct finding *finding,
                     const struct finding *leader);
