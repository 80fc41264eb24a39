/* Joins the makers' rules, by the list in lib/devices/catalog.h. */
#include "lib/devices/catalog.h"
#include "tools/lib/discover/type_rules.h"

#define DECLARE_RULES(codec, rules, model) extern const struct type_rules rules;
#define RULES_OF(codec, rules, model) &(rules),
EACH_TYPE(DECLARE_RULES) // NOLINT(readability-redundant-declaration)

static const struct type_rules battery_rules = {.codec = &battery_codec};

const struct type_rules *const all_rules[] = {EACH_TYPE(RULES_OF) & battery_rules};
