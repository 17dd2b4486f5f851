/* A head start: gc/mark/head_start.c. There are three old objects with one field, each on a page of its own,
 * and a root. A thread moves pointers about, while minor cycles and steps take turns, and a step may stop at any
 * time. A major cycle then marks what the root led to at its Mark Start, and finds each such object that is weak.
 * The snapshot and the minor cycles' own work are taken as given.
 *
 * fault 1: a minor cycle does not have its remembered pages revisited
 * fault 2: the major cycle does not revisit the pages written in the last epoch
 * fault 3: a step that stops drops what it holds
 * fault 4: a page loses its tag after its scan
 * fault 5: a step does not leave a weak object to the major cycle
 * fault 6: the major cycle does not mark from the root
 */
#include "fault.inc"

#define OBJECTS 3
#define NONE OBJECTS
#define WEAK 1 /* this object is weak, though it has a strong field */
#define STEPS 2

#define NEXT(object) (object == NONE -> NONE : field[object % OBJECTS])
#define REACHES(object) (object == NONE || root == object || NEXT(root) == object || NEXT(NEXT(root)) == object)

byte root, field[OBJECTS], snapshot[OBJECTS];
bool marked[OBJECTS], grey[OBJECTS], written[OBJECTS], revisit[OBJECTS], major, discovered;

inline pick(object) { if :: object = 0 :: object = 1 :: object = 2 :: object = NONE fi }

proctype thread() {
  byte holder, target;
  end: do
  :: atomic {
       !major ->
       pick(holder); pick(target);
       if
       :: REACHES(holder) && REACHES(target) ->
          if :: holder == NONE -> root = target :: else -> field[holder] = target; written[holder] = true fi
       :: else
       fi;
       holder = 0; target = 0
     }
  od
}

inline shade(object) { if :: object != NONE -> grey[object] = !marked[object] :: else fi }

inline scan(object) {
  shade(snapshot[object]);
  if
  :: object == WEAK && major -> discovered = true
  :: object == WEAK && !major && fault != 5 -> revisit[object] = true
  :: else
  fi
}

inline take_snapshot() {
  for (i : 0 .. OBJECTS - 1) { snapshot[i] = field[i] }
  if :: fault != 6 || !major -> shade(root) :: else fi
}

inline revisit_pages() {
  for (i : 0 .. OBJECTS - 1) {
    if
    :: revisit[i] ->
       revisit[i] = false;
       if :: marked[i] -> scan(i) :: else fi;
       revisit[i] = revisit[i] && fault != 4
    :: else
    fi
  }
}

inline trace_one(object) { atomic { grey[object] -> grey[object] = false; marked[object] = true; scan(object) } }

inline mark_grey() {
  do
  :: trace_one(0)
  :: trace_one(1)
  :: trace_one(2)
  :: !grey[0] && !grey[1] && !grey[2] -> break
  :: atomic { !major -> for (i : 0 .. OBJECTS - 1) { grey[i] = grey[i] && fault != 3 } } break
  od
}

proctype collector() {
  byte i, steps;
  do
  :: steps < STEPS ->
     atomic {
       for (i : 0 .. OBJECTS - 1) { revisit[i] = revisit[i] || (written[i] && fault != 1); written[i] = false }
     }
     atomic { take_snapshot(); revisit_pages() }
     mark_grey();
     steps++
  :: break
  od;
  atomic {
    major = true;
    for (i : 0 .. OBJECTS - 1) { revisit[i] = revisit[i] || (written[i] && fault != 2) }
    take_snapshot(); revisit_pages(); mark_grey();
    for (i : 0 .. OBJECTS - 1) { assert(marked[i] || !REACHES(i)) }
    assert(discovered || !REACHES(WEAK))
  }
}

init {
  atomic {
    read_fault();
    field[0] = 1; field[1] = 2; field[2] = NONE;
    run thread(); run collector()
  }
}
