/* The spare frames of a full cycle: gc/compressor/from_space.c, fill_batch_in_order and handle_wanted_page. Two
 * CPUs each trap on a page or join the job, while the program takes any frame that reaches the budget. Every
 * new page straddles two old frames, which is the worst case, and there is one spare frame for each CPU, fewer
 * than the code keeps. Relocation always ends, the spare frames are all back and no frame is lost.
 * claim.pml has the store queues.
 *
 * fault 1: a trap takes a spare frame for a page out of order
 * fault 2: freed frames go to the budget before the spare ones are made up
 * fault 3: the loser of a claim does not return its frame
 * fault 4: a trap with no frame waits for the job instead of doing it
 * fault 5: there are fewer spare frames than CPUs
 * fault 6: the frame kept for the next page is not freed at the end of a batch
 */
#include "fault.inc"

#define PAGES 6 /* page N is filled from old frames N and N + 1 */
#define BATCH 2
#define SPARE (fault == 5 -> 1 : 2)

#define UNHANDLED 0
#define BUSY 1
#define HANDLED 2

byte status[PAGES], readers[PAGES + 1], cursor, spare, budget, allocated, done;

inline return_frame() { atomic { if :: spare < SPARE && fault != 2 -> spare++ :: else -> budget++ fi } }

inline read_frame(frame, keep) {
  atomic { readers[frame]--; freed = readers[frame] == 0 }
  if
  :: atomic { freed && keep && !kept -> kept = true; freed = false }
  :: atomic { freed && !(keep && !kept) -> freed = false; return_frame() }
  :: !freed
  fi
}

inline fill_claimed(number, keep) {
  read_frame(number, keep);
  read_frame(number + 1, keep);
  status[number] = HANDLED
}

inline fill_page(number, keep) {
  if
  :: atomic { status[number] == UNHANDLED -> status[number] = BUSY } fill_claimed(number, keep)
  :: else -> if :: fault != 3 -> return_frame() :: else fi
  fi
}

inline fill_batch() {
  do
  :: atomic { page < end && status[page] != UNHANDLED -> page++ }
  :: atomic { page < end && status[page] == UNHANDLED && kept -> status[page] = BUSY; kept = false }
     fill_claimed(page, true)
  :: atomic {
       page < end && status[page] == UNHANDLED && !kept && (spare || budget) ->
       if :: spare -> spare-- :: else -> budget-- fi
     }
     fill_page(page, true)
  :: page == end -> break
  od;
  atomic { if :: kept && fault != 6 -> return_frame() :: else fi; kept = false; page = 0; end = 0 }
}

inline take_batch() { page = cursor; cursor = cursor + BATCH; end = cursor }

proctype cpu() {
  byte wanted, page, end;
  bool kept, freed;
  if
  :: select(wanted : 0 .. PAGES - 1);
     do
     :: status[wanted] == HANDLED -> break
     :: atomic { status[wanted] == UNHANDLED && budget -> budget-- } fill_page(wanted, false)
     :: atomic { status[wanted] == UNHANDLED && fault == 1 && spare -> spare-- } fill_page(wanted, false)
     :: atomic { status[wanted] == UNHANDLED && !budget && cursor < PAGES && fault != 4 -> take_batch() }
        fill_batch()
     od;
     wanted = 0
  :: skip
  fi;
  do
  :: atomic { cursor < PAGES -> take_batch() } fill_batch()
  :: cursor == PAGES -> break
  od;
  done++
}

proctype program() {
end:
  do :: atomic { budget -> budget--; allocated++ } od
}

init {
  byte page;
  atomic {
    read_fault();
    for (page : 0 .. PAGES - 1) { readers[page]++; readers[page + 1]++ }
    spare = SPARE;
    budget = 1;
    run cpu(); run cpu(); run program()
  }
  atomic {
    done == 2 -> assert(spare == SPARE || fault == 1 || fault == 2);
    assert(spare + budget + allocated == SPARE + 2); /* the budget's first frame, and the one gained */
    for (page : 0 .. PAGES - 1) { assert(status[page] == HANDLED) }
  }
}
