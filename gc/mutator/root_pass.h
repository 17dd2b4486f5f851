/* How a cycle reads and fixes added roots, which lie outside the spaces that a pause protects.
 *
 * Each pause begins a *pass*, to mark or to fix. It deals with the edges of each range itself, and makes the
 * inner pages absent. Such a page is dealt with at its first touch, or else by the cycle, and only then comes
 * back. So the markers see it as it was in the pause, with no copy, and the program never sees an old
 * address.
 *
 * The pass that marks also zeroes the pointers above the top. Every slot then holds a live object or none,
 * wherever the top goes, and fixing can ignore the top. A page well above the top is left absent, as a
 * *clean* one, and costs no cycle anything until it is touched. */
#pragma once
#include "added_roots.h"

typedef void root_keeper(word_t pointer, void *context);
typedef void root_fixer(word_t *slots, size_t count);

/* In a pause. A trap gives the pointers that it finds to `keep`, with no context. */
void root_pass_begin_marking(root_keeper *keep);

/* Deals with a page, or the edges of a range; false if nothing was left. Marking may end only when the pass
 * has, and whatever a trap keeps, it keeps before that. */
bool root_pass_mark_some(root_keeper *keep, void *context);
bool root_pass_is_over(void);

/* In a pause; then in the coroutine, for as long as `fix` still works. */
void root_pass_begin_fixing(root_fixer *fix);
void root_pass_fix_all(void);

/* For a collector that does it all in a pause, outside any pass: visits the live slots as each_field would.
 */
void each_added_root(slot_visitor *visit, value_visitor *visit_value, void *context);

/* ---- For added_roots.c ---- */

void root_pass_take_faults(size_t slot);

/* Under the lock: deals with what is left of a range, and gives the program all its pages back. */
void root_pass_release(struct added_range *range);
