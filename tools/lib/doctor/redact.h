/* Keeps a user's texts, credentials and VINs out of a bundle. What is hidden in a text is
 * overwritten with as many X, so a name stays a name and JSON stays JSON. */
#pragma once

#include "lib/base/buffer.h"
#include "lib/config/yaml_tree.h"

#define VIN_LENGTH 17
/* By ISO 3779, a VIN ends with this many digits. */
#define VIN_DIGITS 4

/* Writes a configuration without its comments, paths and free text. */
void redact_config(struct buffer *out, const struct tree *root, bool valid);

/* Whether the text has the letters and digits of a VIN, whatever stands between them. */
bool has_room_for_vin(const char *text);

/* Hides each word that is long enough to hold a VIN, and each VIN that is written in groups. This
 * is safe for any format. */
void redact_vins(char *text);

/* Hides the user and password of a URL, and the rest of the line after a word such as "password".
 */
void redact_credentials(char *line);
