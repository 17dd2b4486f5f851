/* Ambiguous roots: the words of registers, C stacks, thread-local data, static data and registered ranges.
 * Any of them may or may not be a pointer, so the collector reads them and never writes them.
 *
 * A page of such memory is *clean* or *written*. A clean page is write-protected, and has a *digest*: those
 * of its words that lie in the heap's addresses. Its first write traps, and makes it written. Pages are
 * cleaned while the program runs, so a pause reads only the few that have been written since. */
#pragma once
#include "gc/heap/object.h"

/* Whether the image was built with --roots=scan. If not, the calls below find no words. */
extern const char __bellows_scanned_roots __attribute__((weak));
static inline bool roots_are_scanned(void) { return &__bellows_scanned_roots != NULL; }

/* Gets the low 47 bits of a word, which leaves out a NaN box's tag. They lie in a slot from SLOT_PINNED to the
 * last moving one, and may point anywhere in it. A word may come more than once. */
typedef void ambiguous_visitor(word_t word, void *context);

/* ---- The snapshot. Only the cycle's coroutine calls these, but for ambiguous_scan_some. ---- */

/* Cleans pages. Part of the `prepare` of the pause that calls ambiguous_capture. */
void ambiguous_prepare(void);

/* In a pause: fixes the words that ambiguous_scan_some hands out. With `recent_only`, for a minor cycle, it
 * may leave out those that were already there at the last capture. Words for which the machine has no memory
 * go to `overflow` at once, so marking must be open. */
void ambiguous_capture(bool recent_only, ambiguous_visitor *overflow, void *context);

/* Visits some of the captured words, at most PAGE_WORDS; false if none was left. Any number of CPUs may call
 * it at once, in a job. */
bool ambiguous_scan_some(ambiguous_visitor *visit, void *context);
bool ambiguous_are_scanned(void);

/* ---- The flip, once the snapshot has been scanned. Together the visits since ambiguous_prescan_begin cover
 * every word that is a root in the pause, but for those that `recent_only` left out of the capture. ---- */

void ambiguous_prescan_begin(void);

/* While the program runs: cleans pages, and visits the words of the clean ones that it has not yet visited.
 * The first call does most; call it again as the `prepare` of the pause. Several CPUs may visit at once. */
void ambiguous_prescan(ambiguous_visitor *visit, void *context);

/* In the pause: visits the words of the written pages, where all threads' registers are too. */
void ambiguous_rescan(ambiguous_visitor *visit, void *context);

/* ---- Ranges. For threads; neither call is a safepoint. ---- */

/* Makes the aligned words of [start, end) roots. They may lie in any memory outside the heap, which must stay
 * mapped until they are removed. Ranges may overlap. False if the machine has too little memory. */
bool ambiguous_add_range(const void *start, const void *end);

/* Removes each added range that lies wholly within [start, end). */
void ambiguous_remove_ranges(const void *start, const void *end);
