/* Disappearing links. A program reads one with a plain load, which the snapshot does not notice. So a link is
 * cleared only in a pause that has looked for its target wherever the program may have put it since. */
#pragma once

void links_start_up(void);

/* After marking: notes the links whose targets were not reached. */
void links_find_suspects(void);

/* In the pause that ends marking, before finalizers revive objects and after. */
void links_clear_short(void);
void links_clear_long(void);

/* Before the sweep: forgets the links that were cleared, and those that lie in dead objects. */
void links_forget_dead(void);
