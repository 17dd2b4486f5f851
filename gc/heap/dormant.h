/* A page that cannot move can keep the space long while little of it is in use. So an aligned *stretch* of
 * holes may be *dormant*: the largest side tables have no memory for it, and the budget gets most of its
 * shares back. */
#pragma once
#include "side_table.h"

enum { STRETCH_PAGES = 64 };

/* At start-up: a zeroed table that has one page for each stretch, and is never read for a hole. */
void dormant_add_table(struct side_table *table);

/* While there are any, those tables must not be discarded. */
size_t dormant_stretches(void);

/* Under the lock of the ages: pays for the frames of the holes [first, end), and wakes their stretches.
 * False, with nothing changed, if the budget refuses. */
bool dormant_pay_for(size_t first, size_t end);

/* In a pause, after ages_recount has shortened the space from `pages_before`: makes just the stretches of
 * holes dormant, clears the tables, and settles the shares. The budget must have room for those that wake. */
void dormant_resettle(size_t pages_before);
