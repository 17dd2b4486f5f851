/* Claiming and filling pages: gc/compressor/relocate.c and from_space.c. Two traps and the job race for two
 * pages, which share the middle one of three old frames; then relocation ends and frees its tables. Each page
 * is filled once and seen only when fixed, and nothing is read after it has been freed.
 *
 * fault 1: a page is claimed by a store instead of a compare-and-swap
 * fault 2: a page is mapped before its pointers are fixed
 * fault 3: no fence between a trap's announcement and its look at `relocating`
 * fault 4: an old frame is given up before it has been read
 * fault 5: relocation ends without waiting for the traps that saw it running
 */
#define CPUS 3
#define WORDS 8
#include "fault.inc"
#include "tso.inc"

#define CONTENT 0 /* each of these is two words: by page, or for INSIDE by CPU */
#define PRESENT 2
#define STATUS 4
#define INSIDE 6

#define FIXED 1
#define BUSY 1
#define HANDLED 2

bool relocating = true, tables_freed, freed[3];
byte readers[3], fills[2];

inline give_up(frame) { atomic { DRAINED -> readers[frame]--; freed[frame] = readers[frame] == 0 } }

inline read_frame(frame) {
  if
  :: fault == 4 -> give_up(frame); assert(!freed[frame] && !tables_freed)
  :: else -> assert(!freed[frame] && !tables_freed); give_up(frame)
  fi
}

inline fill_page() {
  atomic { assert(!tables_freed); claimed = LOAD(STATUS + page) == 0 }
  if
  :: claimed ->
     atomic {
       DRAINED -> claimed = memory[STATUS + page] == 0 || fault == 1;
       if :: claimed -> memory[STATUS + page] = BUSY; fills[page]++; assert(fills[page] == 1) :: else fi
     }
  :: else
  fi;
  if
  :: claimed ->
     read_frame(page);
     read_frame(page + 1);
     if
     :: fault == 2 -> store(PRESENT + page, 1); store(CONTENT + page, FIXED)
     :: else -> store(CONTENT + page, FIXED); store(PRESENT + page, 1)
     fi;
     store(STATUS + page, HANDLED)
  :: else
  fi
}

proctype mutator(byte me) {
  byte page;
  bool claimed;
  if :: page = 0 :: page = 1 fi;
  if
  :: !LOAD(PRESENT + page) ->
     if
     :: relocating ->
        if :: fault == 3 -> store(INSIDE + me, 1) :: else -> store_locked(INSIDE + me, 1) fi;
        if
        :: relocating -> fill_page(); atomic { LOAD(STATUS + page) == HANDLED -> assert(!tables_freed) }
        :: else
        fi;
        store(INSIDE + me, 0)
     :: else
     fi
  :: else
  fi;
  assert(LOAD(PRESENT + page) && LOAD(CONTENT + page) == FIXED)
}

inline await_traps() { memory[INSIDE] == 0; memory[INSIDE + 1] == 0 }

proctype cycle(byte me) {
  byte page;
  bool claimed;
  fill_page();
  page = 1;
  fill_page();
  DRAINED; /* leaving the job */
  await_traps();
  await_traps();
  relocating = false;
  if :: fault != 5 -> await_traps() :: else fi;
  atomic { tables_freed = true; assert(freed[0] && freed[1] && freed[2]) }
}

init {
  atomic {
    read_fault();
    readers[0] = 1; readers[1] = 2; readers[2] = 1;
    run drain(0); run drain(1); run drain(2);
    run mutator(0); run mutator(1);
    run cycle(2)
  }
}
