/* Stopping a thread by an interrupt: kernel/preemption.c and the sequence of gc_scanned.h, against two pauses.
 * The thread allocates, calls the library and runs the program's listener, and may then loop for ever without a
 * poll. A pause finds every object whole and no lock held, nothing is written to a retired buffer, and no stop is
 * lost: that would leave the pause blocked. safepoint.pml has the handshake itself.
 *
 * fault 1: an interrupted allocation goes on where it was
 * fault 2: the cursor is stored before the header
 * fault 3: the library is interrupted too
 * fault 4: an interrupt that finds the thread in the library is not repeated
 * fault 5: the interrupt is sent before the request is stored
 * fault 6: the program's code is interrupted even when the collector has called it
 * fault 7: the sequence includes the instruction after its last
 */
#include "fault.inc"

mtype = {RUNNING, SAFE, HELD};
mtype state = RUNNING;
mtype = {PROGRAM, READ, FIRST_STORE, SECOND_STORE, ALLOCATED, LOCK, UNLOCK, LISTENER, ENTRY, LEAVE};
mtype pc = PROGRAM, resume_pc;

bool poll, called, interrupt, locked, in_slice;
byte buffer, start_buffer, start; /* which buffer the CPU has; the thread's registers */
byte cursor, headers, allocations;

#define IN_PROGRAM (pc == PROGRAM || pc == READ || pc == FIRST_STORE || pc == SECOND_STORE || pc == ALLOCATED || pc == LISTENER)
#define IN_LIBRARY (pc == LOCK || pc == UNLOCK)
#define IN_SEQUENCE (pc == FIRST_STORE || pc == SECOND_STORE || (fault == 7 && pc == ALLOCATED))

inline store_header() { assert(start_buffer == buffer); headers = headers | (1 << start) }
inline store_cursor() { assert(start_buffer == buffer); cursor = start + 1; allocations++ }

inline handle_interrupt() {
  interrupt = false;
  if
  :: !poll || (state != RUNNING && fault != 6)
  :: else ->
     if
     :: IN_PROGRAM || (fault == 3 && IN_LIBRARY) ->
        resume_pc = (IN_SEQUENCE && fault != 1 -> READ : pc);
        pc = ENTRY
     :: else -> interrupt = fault != 4 /* by the timer or a single step */
     fi
  fi
}

proctype thread() {
  byte moves = 3;
end:
  do
  :: atomic { interrupt -> handle_interrupt() }
  :: atomic { pc == PROGRAM && moves > 0 -> moves--; allocations = 0; pc = READ }
  :: atomic { pc == READ -> start = cursor; start_buffer = buffer; pc = FIRST_STORE }
  :: atomic { pc == FIRST_STORE -> if :: fault == 2 -> store_cursor() :: else -> store_header() fi; pc = SECOND_STORE }
  :: atomic { pc == SECOND_STORE -> if :: fault == 2 -> store_header() :: else -> store_cursor() fi; pc = ALLOCATED }
  :: atomic { pc == ALLOCATED -> assert(allocations == 1); pc = PROGRAM }
  :: atomic { pc == PROGRAM && moves > 0 -> moves--; pc = LOCK }
  :: atomic { pc == LOCK -> locked = true; pc = UNLOCK }
  :: atomic { pc == UNLOCK -> locked = false; pc = PROGRAM }
  :: atomic { pc == PROGRAM && moves > 0 -> moves--; state = SAFE; in_slice = true; pc = LISTENER }
  :: atomic { pc == LISTENER -> in_slice = false; resume_pc = PROGRAM; pc = LEAVE }
  :: atomic { pc == ENTRY -> assert(!in_slice); state = SAFE; pc = LEAVE }
  :: atomic { pc == LEAVE && !called -> poll = false; state = RUNNING; pc = resume_pc }
  od
}

proctype pauser() {
  byte pauses = 2;
  do
  :: pauses == 0 -> break
  :: else ->
     called = true;
     if
     :: state == RUNNING -> if :: fault == 5 -> interrupt = true; poll = true :: else -> poll = true; interrupt = true fi
     :: else
     fi;
     atomic { state == SAFE -> state = HELD }
     atomic {
       assert(!locked && (headers & ((1 << cursor) - 1)) == (1 << cursor) - 1);
       buffer++;
       cursor = 0;
       headers = 0;
       pauses--
     }
     called = false;
     state != HELD
  od
}

init { atomic { read_fault(); run thread(); run pauser() } }
