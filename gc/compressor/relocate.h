/* Relocation: making each page of to-space, and each page of roots and pinned objects, present again with its
 * pointers fixed. A trap does that for the page it needs; a job does it for the rest. */
#pragma once
#include <mm/fault.h>

void relocate_start_up(void);

/* Maps the tables for the heap as it is now. Mutators may run; made to be the `prepare` of pause_begin. */
void relocate_prepare(void);

/* In a pause: takes from-space, the roots and the pinned objects out of the address space. */
void relocate_flip(void);

/* How many pages to-space had at the flip. */
size_t relocate_page_count(void);

/* Handles every page that no trap has. */
void relocate_all(void);

/* Returns when no trap can read a table any more. */
void relocate_end(void);

/* Gives back from-space's page tables, and all side tables that have been discarded. */
void relocate_free(void);

/* False if relocation is not running, or the address is none of its business. */
bool relocate_trap(const struct fault *fault);
