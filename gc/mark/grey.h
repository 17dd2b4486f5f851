/* The grey work that CPUs share, and the protocol that ends marking.
 *
 * Whoever holds or makes grey objects is a holder: a marker, a snapshot trap, or a weak read. Marking ends by
 * one compare-and-swap that sees no holder, and that nobody has left since the shared work was seen empty. */
#pragma once
#include "markbits.h"
#include "page_queue.h"

void grey_start_up(void);
void grey_cover(size_t pages);
void grey_discard_tables(void);

/* Begins marking, or marking from finalizers, in which mutators have no part. */
void grey_open(void);
void grey_open_for_revival(void);
bool grey_is_reviving(void);

/* For traps and weak reads. False if marking has ended. */
bool grey_enter_mutator(void);
void grey_leave_mutator(void);

/* For markers. While ephemerons are resolved, one marker runs at a time and sees every object it marks. */
enum marker_role { MARKER_REFUSED, MARKER_PARALLEL, MARKER_ALONE };
enum marker_role grey_enter_marker(void);
void grey_leave_marker(enum marker_role role);

/* Ends marking if nobody holds grey objects and `has_work` says that none is shared; true once it has ended.
 * If ephemerons wait, lets a marker run alone first. */
bool grey_try_end(bool (*has_work)(void));
bool grey_markers_are_alone(void);

/* ---- For holders ---- */

/* Marks the object that `value` points to, if it is unmarked, and leaves its scanning to some marker. Needs
 * no memory, so this is also where the mark stack overflows to. */
void shade(word_t value);

enum { PACKET_VALUES = 127 };

/* Shares up to PACKET_VALUES unscanned values; false if no packet is free. */
bool grey_put_packet(const word_t *values, size_t count);
/* Returns how many it stored. */
size_t grey_take_packet(word_t *values);
bool grey_has_packets(void);

/* The pages of the moving space in which a shaded object starts, and one that a marker has put off. */
extern struct page_queue shaded_pages, deferred_pages;

/* Deferred pages that a step of a head start has left to a later marking. grey_has_work ignores them. */
extern struct page_queue parked_pages;

/* A span with shaded cells. */
struct span *grey_take_span(void);
void grey_put_span(struct span *span);

bool grey_has_work(void);
