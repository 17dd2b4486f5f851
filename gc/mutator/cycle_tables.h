/* Side tables that last for one cycle. The cycle's coroutine maps and frees them in slices. */
#pragma once
#include "gc/heap/side_table.h"

void side_table_cover_in_slices(struct side_table *table, size_t bytes);

/* Nobody will read this table again until it has been covered anew. */
void side_table_discard(struct side_table *table);

/* Frees all discarded tables, after one shootdown. */
void side_tables_free_discarded(void);
