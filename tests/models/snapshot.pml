/* The snapshot: gc/mark/snapshot.[ch]. Two threads write one protected page while a marker reads it, marking
 * ends and the copies are freed. The marker reads the word as it was at Mark Start, and no copy is left over.
 *
 * fault 1: the marker reads the table before the live word
 * fault 2: a second trap does not wait for a busy page
 * fault 3: the page is made writable before its copy is published
 * fault 4: a trap does not hold off the end of marking
 * fault 5: the page is not copied
 */
#define CPUS 2
#define WORDS 4
#include "fault.inc"
#include "tso.inc"

#define LIVE 0
#define COPY 1
#define ENTRY 2
#define WRITABLE 3

#define OLD 1
#define NEW 2
#define BUSY 1
#define PUBLISHED 2

bool marking = true;
byte holders, copies;

inline save_page() {
  if
  :: atomic { DRAINED && memory[ENTRY] == 0 -> memory[ENTRY] = BUSY }
     atomic { copies++; seen = LOAD(LIVE) }
     store(COPY, seen);
     if :: fault == 3 -> store(WRITABLE, 1) :: else fi;
     store_locked(ENTRY, PUBLISHED)
  :: DRAINED && memory[ENTRY] != 0 -> memory[ENTRY] != BUSY || fault == 2
  fi
}

/* A stale translation may fault although the entry allows the write. */
proctype writer(byte me) {
  byte seen, spurious = 1;
  do
  :: LOAD(WRITABLE) -> break
  :: atomic { !LOAD(WRITABLE) || spurious -> spurious = spurious && !LOAD(WRITABLE) }
     if
     :: atomic { DRAINED && marking -> holders = holders + (fault != 4) }
        if :: fault != 5 -> save_page() :: else fi;
        atomic { DRAINED -> holders = holders - (fault != 4) }
     :: !marking
     fi;
     store(WRITABLE, 1)
  od;
  store(LIVE, NEW)
}

/* x86 keeps loads in order, so the marker needs no queue. */
proctype collector() {
  byte value, entry;
  if
  :: fault == 1 -> entry = memory[ENTRY]; value = memory[LIVE]
  :: else -> value = memory[LIVE]; entry = memory[ENTRY]
  fi;
  if :: entry == PUBLISHED -> value = memory[COPY] :: else fi;
  assert(value == OLD);
  atomic { holders == 0 -> marking = false }
  if :: memory[ENTRY] -> assert(memory[ENTRY] == PUBLISHED); memory[ENTRY] = 0; copies-- :: else fi;
  timeout;
  assert(copies == 0 && memory[ENTRY] == 0)
}

init {
  atomic {
    read_fault();
    memory[LIVE] = OLD;
    run drain(0); run drain(1);
    run writer(0); run writer(1);
    run collector()
  }
}
