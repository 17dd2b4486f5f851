/* A page of scanned roots: mm/watch.c against gc/mutator/ambiguous.c. A thread writes the page twice. Another
 * CPU, which a pause does not stop, traps on it too, as the scheduler does for a word that is no root. The
 * collector cleans the page up to twice before each of two pauses. In a pause the page is known to be written, or
 * its digest is what it holds.
 *
 * fault 1: no shootdown between protecting the page and reading it
 * fault 2: the trap gives back the write bit before it logs the page
 * fault 3: the collector does not look whether the page is still clean
 * fault 4: no shootdown after the log has overflowed
 * fault 5: an overflow is ignored
 */
#include "fault.inc"

byte word, digest;
bool writable = true, logged, overflowed, written = true, paused;
bool cached[2], in_trap[2], in_program;

inline log_page() { if :: logged = true :: overflowed = true fi }

proctype cpu(byte me; byte writes) {
  do
  :: writes == 0 -> break
  :: atomic { writes > 0 && (me == 1 || !paused) -> in_program = in_program || me == 0 }
     do
     :: atomic { writable || cached[me] -> cached[me] = true; word = word + (me == 0); writes--; break }
     :: atomic { !writable && !cached[me] -> in_trap[me] = true }
        if :: fault == 2 -> writable = true; log_page() :: else -> log_page(); writable = true fi;
        in_trap[me] = false
     od;
     in_program = in_program && me == 1
  od
}

/* A trap has interrupts off. */
inline shootdown() {
  atomic { !in_trap[0] -> cached[0] = false }
  atomic { !in_trap[1] -> cached[1] = false }
}

inline find_written() {
  atomic { written = written || logged; logged = false }
  if
  :: atomic { overflowed -> overflowed = false }
     if :: fault != 4 -> shootdown() :: else fi;
     written = written || (writable && fault != 5)
  :: else
  fi
}

inline clean() {
  find_written();
  if
  :: written ->
     written = false;
     writable = false;
     if :: fault != 1 -> shootdown() :: else fi;
     if :: writable && fault != 3 -> written = true :: else -> digest = word fi
  :: else
  fi
}

proctype collector() {
  byte pauses = 2, rounds = 2;
  do
  :: pauses == 0 -> break
  :: pauses > 0 && rounds > 0 -> rounds--; clean()
  :: atomic { pauses > 0 && !in_program -> paused = true }
     find_written();
     atomic { assert(written || digest == word); paused = false; pauses--; rounds = 2 }
  od
}

init { atomic { read_fault(); run cpu(0, 2); run cpu(1, 2); run collector() } }
