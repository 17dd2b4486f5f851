/* Finalizers. A program may find an object again through a hidden pointer, and trust its finalizer to remove
 * that pointer in time. So a finalizer, like a link, becomes due only in the pause that ends marking. */
#pragma once
#include "layout.h"

void finalizable_start_up(void);

/* Before marking: visits each finalizer's data, and the objects whose finalizers are due. */
void finalizable_visit_roots(word_visitor *visit);

/* After it: notes the objects that were not reached. */
void finalizable_find_suspects(void);

/* In the pause that ends marking: makes due the finalizers whose turn it is, and keeps all that any of the
 * suspects leads to. */
void finalizable_revive(void);

/* An object that leads to itself, and so will never be finalized, if a cycle has found one since the last
 * call; else 0. */
uintptr_t finalizable_take_loop(void);
