/* The roots of a minor cycle. A pointer from an old object or a root to a young object was stored in the
 * epoch that allocated the young one, so it lies in a page that was written then: a remembered page. Such
 * pages bear that epoch's tag, from their write trap or from being mapped. */
#pragma once
#include "marker.h"

/* In a pause: makes the pages with this tag grey work. */
void remembered_begin(enum page_tag written);

/* Scans a few, and gives TAG_HIDE to those that may point into a young page. False if none is left. */
bool remembered_scan_some(struct marker *marker);
bool remembered_are_scanned(void);

/* How many the latest minor cycle has scanned. */
size_t remembered_count(void);

/* Whether a page of the moving space is remembered, and has not been scanned. */
bool remembered_awaits_scan(page_t page);
