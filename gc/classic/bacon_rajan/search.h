/* The search for garbage cycles: three passes, each from all candidates. Mutators change the heap meanwhile,
 * so the passes need not meet the same objects. They work on the cyclic counts, and leave the true ones
 * alone. */
#pragma once

/* Turns what the candidates reach gray, and subtracts the pointers among those objects. */
void search_mark(void);

/* Whitens gray objects without a cyclic count, and blackens what the others reach, white or gray. */
void search_scan(void);

/* Records the white objects that each candidate reaches as a cycle. All else is black again. */
void search_collect(void);
