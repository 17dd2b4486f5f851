/* The floor of a stack, below which nothing is in use: gc/mutator/areas.c. A thread goes on after a capture, and
 * stops and goes on again with other floors, while a marker asks for the floor as it was captured.
 *
 * fault 1: the thread clears the floor before it has saved it
 * fault 2: the thread stores the stamp before the saved floor
 * fault 3: the marker reads the stamp before the floor
 * fault 4: the thread saves the floor each time that it goes on
 */
#define CPUS 1
#define WORDS 3
#include "fault.inc"
#include "tso.inc"

#define FLOOR 0
#define SAVED 1
#define STAMP 2
#define CAPTURED 5

proctype thread(byte me) {
  byte turn, floor;
  for (turn : 1 .. 2) {
    floor = LOAD(FLOOR);
    if :: fault == 1 -> store(FLOOR, 0) :: else fi;
    if
    :: LOAD(STAMP) == 0 || fault == 4 ->
       if
       :: fault == 2 -> store(STAMP, 1); store(SAVED, floor)
       :: else -> store(SAVED, floor); store(STAMP, 1)
       fi
    :: else
    fi;
    store(FLOOR, 0);
    store(FLOOR, CAPTURED + turn)
  }
}

proctype marker() {
  byte floor, stamp;
  if
  :: fault == 3 -> stamp = memory[STAMP]; floor = memory[FLOOR]
  :: else -> floor = memory[FLOOR]; stamp = memory[STAMP]
  fi;
  if :: stamp -> floor = memory[SAVED] :: else fi;
  assert(floor == CAPTURED)
}

init { atomic { read_fault(); memory[FLOOR] = CAPTURED; run drain(0); run thread(0); run marker() } }
