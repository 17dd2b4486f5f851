/* What mm tells the TLB checker. In release builds these calls compile to nothing. */
#pragma once
#include "tables.h"

#ifdef BELLOWS_CHECKED

size_t checker_bytes(size_t frame_limit);
void checker_start(void *storage, size_t frame_limit);

/* Before the step. */
void checker_pages_mapping(page_t first, const entry_t *entries, const frame_t *frames, size_t count);
void checker_page_releasing(page_t page, frame_t frame);
void checker_tables_freeing(struct detached tables);
void checker_frames_given(const frame_t *frames, size_t count);

/* After the edit. */
void checker_pages_protected(page_t first, size_t count, enum access access);
void checker_table_unlinked(frame_t table);
void checker_slot_restricted(void);
void checker_slot_detached(struct detached tables);

#else

#define checker_bytes(...) ((size_t)0)
#define checker_start(...) ((void)0)
#define checker_pages_mapping(...) ((void)0)
#define checker_page_releasing(...) ((void)0)
#define checker_tables_freeing(...) ((void)0)
#define checker_frames_given(...) ((void)0)
#define checker_pages_protected(...) ((void)0)
#define checker_table_unlinked(...) ((void)0)
#define checker_slot_restricted() ((void)0)
#define checker_slot_detached(...) ((void)0)

#endif
