/* The flip of a minor or major cycle: gc/compressor/moved_set.c, hidden.c and partial.c, with the claim and
 * reveal of mm/tags.c. One page moves into a copy, and another stays and may point to it. Two threads write
 * them while the cycle plans, searches and fills, and touch them while it fixes. No write is lost, no thread
 * sees an old address, a page is fixed at most once, and none after the cycle has cleared its tables. Only the
 * planner has a store that a later load could pass, so only it has a store queue.
 *
 * fault 1: the planner reads the page's tags before it sets its age
 * fault 2: the planner sets the age by a plain store
 * fault 3: a trap reads the age before it tags the page
 * fault 4: the age is set before the offset vector is filled
 * fault 5: a write trap does not tag its page for hiding
 * fault 6: a spoiled copy does not count as written
 * fault 7: a hidden page is claimed by a store instead of a compare-and-swap
 * fault 8: a page is revealed before it is fixed
 * fault 9: a page loses its tag when it is claimed
 * fault 10: a trap does not wait for a page that another CPU has claimed
 */
#define CPUS 1
#define WORDS 2
#include "fault.inc"
#include "tso.inc"

#define MOVED 0 /* the words: the source's age, and its part of the offset vector */
#define OFFSETS 1

#define STAYING 0 /* the pages */
#define COPY 1
#define SOURCE 2

#define OLD_ADDRESS 1 /* in the page that stays; the others hold a count of writes */
#define NEW_ADDRESS 2

bool writable[3], written[3], to_hide[3], is_hidden[3], locked[3]; /* a page's are one entry */
byte content[3], fixes[2], writes = 1, running;
bool flipped, tables_cleared;

inline spoil_copy() { atomic { assert(memory[OFFSETS]); written[COPY] = fault != 6; to_hide[COPY] = true } }

inline note_write() {
  if :: page == SOURCE && memory[MOVED] -> spoil_copy() :: else fi
}

inline write_trap() {
  if :: fault == 3 -> note_write() :: else fi;
  atomic {
    writable[page] = true; written[page] = true; is_hidden[page] = false;
    to_hide[page] = to_hide[page] || (!flipped && fault != 5)
  }
  if :: fault != 3 -> note_write() :: else fi
}

inline reveal() { atomic { is_hidden[page] = false; locked[page] = false; to_hide[page] = false } }

inline fix() {
  atomic { assert(!tables_cleared); value = (page == COPY -> content[SOURCE] : content[page]) }
  atomic { content[page] = (page == STAYING && value == OLD_ADDRESS -> NEW_ADDRESS : value); value = 0 }
}

inline handle() {
  do
  :: !is_hidden[page] || (fault == 10 && locked[page] && is_trap) -> break
  :: is_hidden[page] && !locked[page] ->
     if
     :: atomic {
          (is_hidden[page] && !locked[page]) || fault == 7 ->
          locked[page] = true; to_hide[page] = fault != 9; fixes[page]++; assert(fixes[page] == 1)
        }
        if :: fault == 8 -> reveal(); fix() :: else -> fix(); reveal() fi;
        break
     :: else
     fi
  od
}

proctype mutator() {
  byte page, value;
  bool is_trap = true, writing;
  if
  :: atomic { !flipped -> running++; if :: page = STAYING :: page = SOURCE fi }
     if :: !writable[page] -> write_trap() :: else fi;
     atomic {
       if :: page == SOURCE -> writes++; content[page] = writes :: else -> content[page] = OLD_ADDRESS fi;
       running--; page = 0
     }
  :: skip
  fi;
  atomic { flipped -> if :: page = STAYING :: page = COPY fi; if :: writing = true :: skip fi }
  do
  :: is_hidden[page] || (writing && !writable[page]) -> handle(); if :: writing -> write_trap() :: else fi
  :: atomic {
       !is_hidden[page] && (!writing || writable[page]) ->
       assert(page == COPY -> content[page] == writes : content[page] != OLD_ADDRESS);
       if :: writing && page == COPY -> writes++; content[page] = writes :: else fi
     }
     break
  od
}

inline plan() {
  if :: fault != 4 -> store(OFFSETS, 1) :: else fi;
  if :: fault == 1 -> value = written[SOURCE] :: else fi;
  if :: fault == 2 -> store(MOVED, 1) :: else -> store_locked(MOVED, 1) fi;
  if :: fault == 4 -> store(OFFSETS, 1) :: else fi;
  if :: fault != 1 -> value = written[SOURCE] :: else fi;
  if :: value -> DRAINED; spoil_copy() :: else fi
}

proctype cycle(byte me) {
  byte page, value;
  bool is_trap;
  plan();
  if :: !to_hide[STAYING] && content[STAYING] == OLD_ADDRESS -> to_hide[STAYING] = true :: else fi;
  if :: !to_hide[COPY] -> value = content[SOURCE]; content[COPY] = value :: else fi;
  atomic {
    DRAINED && running == 0 ->
    flipped = true; is_hidden[STAYING] = to_hide[STAYING]; is_hidden[COPY] = to_hide[COPY]; value = 0;
    assert(written[COPY] == written[SOURCE] || (fault != 0 && fault != 6))
  }
  do
  :: page <= COPY -> if :: to_hide[page] -> handle() :: else fi; page++
  :: else -> break
  od;
  tables_cleared = true
}

init {
  atomic {
    read_fault();
    content[SOURCE] = writes;
    if :: content[STAYING] = OLD_ADDRESS :: skip fi;
    run drain(0);
    run mutator(); run mutator();
    run cycle(0)
  }
}
