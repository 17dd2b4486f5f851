/* Tags are bits in a page's entry. An upper entry bears the tags of the pages below it, so finding or hiding
 * the tagged pages of a slot costs nothing for the tables that have none. CPUs may tag the same page at once,
 * in a trap too. */
#pragma once
#include <mm/pages.h>

/* All but TAG_HIDE mean what the slot's owner likes. */
enum page_tag { TAG_EVEN = 1, TAG_ODD = 2, TAG_HIDE = 4, TAG_REVISIT = 8 };

/* From now on, each page of the slot gets these tags when it is mapped writable or made writable. Nobody may
 * edit the slot meanwhile. */
void slot_tag_writable(size_t slot, unsigned tags);

/* Maps absent pages as pages_map does, but read-only and without tags. */
bool pages_map_read_only(page_t first, const frame_t *frames, size_t count);

/* Both are sequentially consistent, and leave a page without a frame alone. */
void page_tag(page_t page, unsigned tags);
void page_untag(page_t page, unsigned tags);

struct page_state {
  frame_t frame;
  unsigned tags;
  enum access access;
  bool hidden;
};

/* Pushes down any restriction on the way, so the page's neighbours may become accessible. */
struct page_state page_state(page_t page);

/* Hands out the pages of a slot that have any of some tags, each to one CPU. It may miss those tagged after
 * its start.
 */
struct tag_cursor {
  _Atomic uintptr_t next; /* a page's number */
  uintptr_t end;
  unsigned tags;
};
void tag_cursor_start(struct tag_cursor *cursor, size_t slot, unsigned tags);

/* Returns how many pages it stored: 0 at the end, else up to `most`. */
size_t tag_cursor_take(struct tag_cursor *cursor, page_t *pages, size_t most);
static inline bool tag_cursor_is_done(const struct tag_cursor *cursor) { return cursor->next >= cursor->end; }

/* Takes a tag, which nobody may be setting, from every page of a slot. Calls `rest` after each page table. */
void slot_untag(size_t slot, enum page_tag tag, void (*rest)(void));

/* ---- Hiding ---- */

/* Makes the pages with TAG_HIDE absent, in constant time and with no flush, as slot_write_protect does. Any
 * other page may fault once, until the restriction has been pushed down past it. Every hidden page must be
 * revealed, and the slot untagged, before the next call. */
void slot_hide_tagged(size_t slot);

/* The frame of a hidden page, for one caller alone, who then reveals it. Any other waits for that, and gets
 * frame 0, as for a page that is not hidden. */
frame_t page_claim_hidden(page_t page);

/* Gives the page the access that it had before. */
void page_reveal(page_t page);
