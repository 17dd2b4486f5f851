/* Ambiguous roots: the words of registers, C stacks, thread-local data, static data and registered ranges.
 * Any of them may or may not be a pointer, so the collector reads them and never writes them.
 *
 * A page of such memory is *clean* or *written*. A clean page is write-protected, and has a *digest*: those
 * of its words that lie in the heap's addresses. Its first write traps, and makes it written. Pages are
 * cleaned while the program runs, so a pause reads only the few that have been written since. */
#pragma once
#include "gc/heap/object.h"
#include <kernel/scanned.h>

/* Unless roots_are_scanned(), this does nothing, and the calls below find no words. */
void ambiguous_start(void);

/* Whether the program writes pages faster than they are being cleaned. Its threads then wait, and help. One
 * that is `waiting` stays until it may write several. */
bool ambiguous_is_outpaced(bool waiting);

/* Gets the low 47 bits of a word, which leaves out a NaN box's tag. They lie in a slot from SLOT_PINNED to
 * the last moving one, and may point anywhere in it. A word may come more than once. */
typedef void ambiguous_visitor(word_t word, void *context);

/* ---- The snapshot. Only the cycle's coroutine calls these, but for ambiguous_scan_some. ---- */

/* Cleans pages. The last step of the `prepare` of the pause that calls ambiguous_capture. */
void ambiguous_prepare(void);

/* In a pause: fixes the words that ambiguous_scan_some hands out. With `recent_only`, for a minor cycle, it
 * may leave out those that were already there at the last capture. Words for which the machine has no memory
 * go to `overflow` at once, so marking must be open. */
void ambiguous_capture(bool recent_only, ambiguous_visitor *overflow, void *context);

/* The same for marking between cycles: it takes all words, and does not count as the last capture. */
void ambiguous_capture_aside(ambiguous_visitor *overflow, void *context);

/* Visits some of the captured words, at most PAGE_WORDS; false if none was left. Any number of CPUs may call
 * it at once, in a job. */
bool ambiguous_scan_some(ambiguous_visitor *visit, void *context);
bool ambiguous_are_scanned(void);

/* ---- The flip, once the snapshot has been scanned. Together the visits since ambiguous_prescan_begin cover
 * every word that is a root in the pause, but for those that `recent_only` left out of the capture. ---- */

void ambiguous_prescan_begin(void);

/* While the program runs: cleans pages, and visits the words of the clean ones that it has not yet visited.
 * The first call does most; call it again as the last step of the pause's `prepare`. */
void ambiguous_prescan(ambiguous_visitor *visit, void *context);

/* In the pause: visits the words of the written pages, where all threads' registers are too. */
void ambiguous_rescan(ambiguous_visitor *visit, void *context);

/* In any pause, for checks: visits every root, from memory and not from the digests. */
void ambiguous_each_word(ambiguous_visitor *visit, void *context);

/* ---- Ranges. For threads; neither call is a safepoint. ---- */

/* Makes the aligned words of [start, end) roots. They may lie in any memory outside the heap, which must stay
 * mapped until they are removed. Ranges may overlap. False if the machine has too little memory. */
bool ambiguous_add_range(const void *start, const void *end);

/* Removes each added range that lies wholly within [start, end). */
void ambiguous_remove_ranges(const void *start, const void *end);

/* From now on no word of [start, end) is a root, wherever it lies. False if memory is short. */
bool ambiguous_exclude_range(const void *start, const void *end);
