/* Moving whole pages of live objects by their page-table entries. */
#pragma once
#include <stddef.h>

/* In a pause: the frames of `count` pages at `from` go down to `to`, and those that they displace go to the
 * pages left behind. */
void remap_pages(size_t to, size_t from, size_t count);
