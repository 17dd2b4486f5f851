/* Remembered pages: gc/mark/remembered.c, snapshot.c and the epochs of gc/compressor/partial.c. Two threads
 * keep writing a slot of one old page, through three cycles, each minor or major. A minor cycle marks what the
 * slot held at Mark Start, and hides the page if it points to a condemned one at the flip. The page is
 * remembered exactly if it was writable, and no copy is left over. snapshot.pml has the store queues.
 *
 * fault 1: the page is untagged before it is scanned
 * fault 2: both epochs have the same tag
 * fault 3: the scan does not look for a copy again
 * fault 4: a trap stops holding off the end of marking before it tags the page
 * fault 5: a page that is mapped writable gets no tag
 * fault 6: the scan does not tag the page for hiding
 * fault 7: a cycle leaves the ended epoch's tag
 * fault 8: a trap with no frame for a copy shades nothing
 */
#include "fault.inc"

#define CYCLES 3

#define OLD 0 /* what the slot points to */
#define YOUNG 1
#define CONDEMNED 2

#define BUSY 1 /* the page's entry in the snapshot table */
#define COPIED 2
#define SHADED 3

#define CURRENT (fault == 2 -> 0 : odd)
#define ENDED (fault == 2 -> 0 : 1 - odd)

bool moves; /* the page is in the moving space; else it holds roots or pinned objects */
bool odd, minor, marking, before_flip, marked;
bool writable = true, tag[2], to_hide; /* these are one entry */
byte slot, copy, entry, holders, running;

inline shade(value) { marked = marked || value == CONDEMNED }

inline save_page() {
  if
  :: atomic { entry == 0 -> entry = BUSY }
     if
     :: copy = slot; entry = COPIED
     :: shade((fault == 8 -> OLD : slot)); entry = SHADED
     fi
  :: entry > BUSY
  fi
}

inline write_trap() {
  atomic { holder = marking; holders = holders + holder }
  if :: holder && (!moves || !minor || tag[ENDED]) -> save_page() :: else fi;
  if :: fault == 4 -> atomic { holders = holders - holder; holder = false } :: else fi;
  atomic { writable = true; tag[CURRENT] = true; to_hide = to_hide || before_flip }
  atomic { holders = holders - holder; holder = false }
}

/* A pause waits until no thread is `running`. Whoever stores a condemned object has it from elsewhere. */
proctype writer() {
  bool holder;
  do
  :: atomic { writable -> if :: slot = OLD :: slot = YOUNG :: before_flip -> slot = CONDEMNED fi }
  :: atomic { !writable -> running++ }
     write_trap();
     running--
  od
}

inline scan_view(view) { atomic { shade(view); found = found || view == CONDEMNED } }

inline scan_page() {
  if :: fault == 1 && moves -> tag[ENDED] = false :: else fi;
  seen = entry;
  if :: seen <= BUSY -> scan_view(slot) :: else fi;
  if :: fault != 3 -> seen = entry :: else fi;
  if :: seen == COPIED -> scan_view(copy) :: else fi;
  atomic { to_hide = to_hide || (found && fault != 6); found = false; seen = 0 }
  if :: moves -> tag[ENDED] = false :: else fi
}

proctype collector() {
  bool needed, found;
  byte seen, cycles;
  do
  :: atomic {
       cycles < CYCLES && running == 0 ->
       assert(tag[CURRENT] == writable || fault != 0 && fault != 7);
       if :: minor = true :: minor = false fi;
       odd = !odd; writable = false; marking = true; before_flip = true;
       needed = slot == YOUNG;
       slot = (needed -> CONDEMNED : OLD)
     }
     if :: minor && tag[ENDED] -> scan_page() :: else fi;
     atomic { holders == 0 -> marking = false; assert(marked || !needed || !minor) }
     atomic { if :: !minor || tag[CURRENT] -> entry = 0; copy = 0 :: else fi; assert(entry == 0) }
     atomic {
       running == 0 ->
       assert(slot != CONDEMNED || to_hide || !minor);
       slot = (slot == YOUNG -> YOUNG : OLD);
       before_flip = false; marked = false; needed = false
     }
     to_hide = false;
     if :: fault != 7 -> tag[ENDED] = false :: else fi;
     cycles++
  :: cycles == CYCLES -> break
  od
}

init {
  atomic {
    read_fault();
    if :: moves = true :: moves = false fi;
    tag[0] = fault != 5;
    run writer(); run writer();
    run collector()
  }
}
