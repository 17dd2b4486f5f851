/* How the run was set up, so that bellows-report can tell repeats from different runs. */
#pragma once
#include "fields.h"

/* Adds "options", the keys given that change what is measured, in order of name; and "input". */
void add_settings(struct field **list);
