/* Shared by pages.c and unmap.c. */
#pragma once
#include <mm/pages.h>

/* pages_protect, for a caller that goes on to flush this CPU itself. */
void pages_protect_unflushed(page_t first, size_t count, enum access access);
