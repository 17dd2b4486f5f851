/* Push-down: mm/tables.[ch], tags.c and open_entries in pages.c. A slot of three levels has been
 * write-protected, hidden or both, or one of its leaf tables has been closed. Two write traps and the cycle,
 * which tags, reveals and untags, all walk down through it, while the hardware walks it too. No page ever
 * allows more than it should, and no edit is lost. Each store here is followed only by stores that depend on
 * it or by a locked instruction, so there are no store queues.
 *
 * fault 1: an entry is opened before its children are restricted
 * fault 2: a push-down takes no lock
 * fault 3: a page is tagged without a push-down on the way
 * fault 4: hiding forgets a write protection that is pushed down with it
 * fault 5: the upper entries get no tags
 * fault 6: a page is made writable by a load and a store
 * fault 7: a slot is untagged without a push-down on the way
 * fault 8: pages without the tag are hidden too
 */
#include "fault.inc"

#define PRESENT 1
#define WRITABLE 2
#define OPEN 3
#define LOCKED 4
#define HIDDEN 8
#define ENDED 16 /* the tags: of two epochs, and for hiding */
#define CURRENT 32
#define TO_HIDE 64

/* Entry 0 is the slot's, entry 1 is below it, and the two pages are below that. */
#define FIRST_PAGE 2
#define ENTRIES 4

byte entries[ENTRIES];
byte allowed[ENTRIES], wanted_tags[ENTRIES]; /* what each page should have */
bool hiding;
byte done;

inline restrict_children(at) {
  child = at + 1;
  do
  :: bits = entries[child];
     atomic {
       bits = bits & ~(~value & (value & HIDDEN -> (fault == 4 -> 0 : WRITABLE) : OPEN));
       if :: value & HIDDEN && (bits & TO_HIDE || fault == 8) -> bits = bits & ~PRESENT | HIDDEN :: else fi;
       entries[child] = bits; bits = 0;
       if :: child == FIRST_PAGE -> child++ :: else -> child = 0; break fi
     }
  od
}

inline push_down(at) {
  if
  :: (entries[at] & OPEN) == OPEN
  :: atomic {
       (entries[at] & OPEN) != OPEN && !(entries[at] & LOCKED) ->
       value = entries[at]; entries[at] = value | (fault == 2 -> 0 : LOCKED)
     }
     if :: fault == 1 -> entries[at] = value & ~HIDDEN | OPEN :: else fi;
     restrict_children(at);
     atomic { if :: fault != 1 -> entries[at] = value & ~HIDDEN | OPEN :: else fi; value = 0 }
  fi
}

inline walk(pushing, tags) {
  do
  :: level < FIRST_PAGE ->
     if :: pushing -> push_down(level) :: else fi;
     atomic { entries[level] = entries[level] | (fault == 5 -> 0 : tags); level++ }
  :: atomic { else -> level = 0 } break
  od
}

inline claim_and_reveal() {
  walk(true, 0);
  if
  :: !(entries[page] & HIDDEN)
  :: atomic { (entries[page] & (HIDDEN | LOCKED)) == HIDDEN -> entries[page] = entries[page] | LOCKED }
     value = entries[page];
     atomic {
       assert(wanted_tags[page] & TO_HIDE);
       entries[page] = value & ~(HIDDEN | LOCKED | TO_HIDE) | PRESENT; value = 0;
       allowed[page] = allowed[page] | PRESENT; wanted_tags[page] = wanted_tags[page] & ~TO_HIDE
     }
  fi
}

proctype write_trap() {
  byte page, level, child, value, bits;
  if :: page = FIRST_PAGE :: page = FIRST_PAGE + 1 fi;
  if :: hiding -> claim_and_reveal() :: else fi;
  walk(true, CURRENT);
  if :: fault == 6 -> value = entries[page] :: else fi;
  atomic {
    entries[page] = (fault == 6 -> value : entries[page]) | OPEN | CURRENT; value = 0;
    allowed[page] = OPEN; wanted_tags[page] = wanted_tags[page] | CURRENT; page = 0; done++
  }
}

/* Nobody tags a page for hiding once the slot is hidden. */
proctype cycle() {
  byte page = FIRST_PAGE, level, child, value, bits;
  if
  :: hiding -> if :: fault != 7 -> claim_and_reveal() :: else fi
  :: !hiding ->
     walk(fault != 3, TO_HIDE);
     atomic { entries[page] = entries[page] | TO_HIDE; wanted_tags[page] = wanted_tags[page] | TO_HIDE }
  fi;
  walk(fault != 7, 0);
  atomic { entries[page] = entries[page] & ~ENDED; wanted_tags[page] = wanted_tags[page] & ~ENDED }
  entries[1] = entries[1] & ~ENDED;
  atomic { entries[0] = entries[0] & ~ENDED; done++ }
}

/* It reads each level at its own time, from the top. */
proctype hardware() {
  byte access;
  access = entries[0] & OPEN;
  access = access & entries[1];
  atomic {
    assert(!(access & entries[2] & PRESENT) || !(access & entries[2] & ~allowed[2]));
    assert(!(access & entries[3] & PRESENT) || !(access & entries[3] & ~allowed[3]));
    access = 0
  }
}

#define TAGS(entry) (entries[entry] & (ENDED | CURRENT | TO_HIDE))
#define IS_RIGHT(page) \
  ((entries[page] & OPEN) == allowed[page] && TAGS(page) == wanted_tags[page] && \
   !(TAGS(page) & ~(TAGS(0) & TAGS(1))))

init {
  atomic {
    read_fault();
    if :: hiding = true :: hiding = false fi;
    wanted_tags[2] = ENDED | (hiding -> TO_HIDE : 0);
    entries[0] = OPEN | wanted_tags[2]; entries[1] = entries[0]; entries[2] = entries[0]; entries[3] = OPEN;
    if
    :: entries[0] = entries[0] & ~WRITABLE; allowed[3] = PRESENT
    :: hiding -> allowed[3] = OPEN
    :: !hiding -> entries[1] = entries[1] & ~PRESENT; allowed[3] = WRITABLE
    fi;
    allowed[2] = allowed[3] & ~(hiding -> PRESENT : 0);
    if :: hiding -> entries[0] = entries[0] & ~PRESENT | HIDDEN :: else fi;
    run write_trap(); run write_trap(); run cycle(); run hardware()
  }
  atomic { done == 3 -> assert(IS_RIGHT(2) && IS_RIGHT(3) && !((TAGS(0) | TAGS(1)) & ENDED)) }
}
