/* Puts what a visit has found into words, or into JSON. */
#pragma once

#include "tools/canbatt/doctor/visit.h"
#include "tools/common/page.h"

void diagnosis_to_page(struct page *page, const struct visit *visit);
void diagnosis_to_json(struct buffer *out, const struct visit *visit);
