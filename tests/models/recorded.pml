/* Bacon and Rajan's cycle collection: gc/classic/bacon_rajan/, from one pause to the next. It starts from any heap
 * of three objects with a field each, whose counts are right. The search records any one or two sets of objects, which
 * covers whatever its passes could read; an object without a count stands for a cycle with a pointer out. While the
 * sets are prepared, two threads share two roots, and load, store and drop pointers. Then nothing may be freed that
 * the roots reach, and the counts must be right again. Counting, testing and releasing read only the collector's data
 * and garbage, so they are one step with the pause. The exchange is a fence, and buffers are read only after a pause,
 * so no store queues are needed.
 *
 * fault 1: there is no delta test
 * fault 2: there is no sigma test
 * fault 3: the sigma test leaves out the roots
 * fault 4: the barrier loads and stores the field in two steps
 * fault 5: a pause begins between the exchange and the updates
 * fault 6: decrements are applied before increments
 * fault 7: cycles are tested before the buffers that follow their preparation are applied
 * fault 8: preparing subtracts the pointers between two cycles
 * fault 9: an epoch goes on after a buffer has overflowed
 * fault 10: a freed cycle's pointers stay in the counts of the other
 */
#include "fault.inc"

#define OBJECTS 3 /* numbered from 1; 0 is NULL */
#define STEPS 2 /* of both threads together */

#define BIT(object) (1 << (object))
#define EACH(object) for (object : 1 .. OBJECTS)
#define FROM(object) (BIT(object) | BIT(field[object]) | BIT(field[field[object]]))
#define REACHABLE ((FROM(root[0]) | FROM(root[1])) & ~BIT(0))
#define POINTERS_TO(object) ((field[1] == object) + (field[2] == object) + (field[3] == object))
#define IS_HELD(object) (root[0] == object || root[1] == object)

byte field[OBJECTS + 1], root[2], freed;
byte increments[OBJECTS + 1], decrements[OBJECTS + 1]; /* the buffers */
bool overflowed;
byte in_barriers, steps;

/* The collector's. An object's cycle is 1 or 2, or 0 if it is in none. */
byte count[OBJECTS + 1], cyclic[OBJECTS + 1], cycle[OBJECTS + 1], orange;
byte each; /* not hidden: Spin backtracks into loops over it */
hidden byte number, members, outside, pass;

/* After an overflow nobody reads the buffers. */
inline buffer() {
  if
  :: !overflowed ->
     increments[value] = increments[value] + (value != 0);
     decrements[old] = decrements[old] + (old != 0)
  :: steps == 1 || overflowed -> overflowed = true
  fi
}

/* The threads are alike, so thread 0 takes the first step. */
proctype thread(byte me) {
  byte object, value, old;
end:
  do
  :: atomic {
       me <= steps && steps < STEPS -> steps++;
       if :: object = root[0] :: object = root[1] fi;
       if :: root[0] = field[object] :: root[1] = field[object] :: root[0] = 0 :: root[1] = 0 fi;
       object = 0
     }
  :: atomic {
       me <= steps && steps < STEPS && (root[0] || root[1]) -> steps++;
       in_barriers++;
       if :: root[0] -> object = root[0] :: root[1] -> object = root[1] fi;
       if :: value = root[0] :: value = root[1] :: value = field[object] :: value = 0 fi;
       old = (fault == 4 -> field[object] : 0)
     }
     atomic {
       old = (fault == 4 -> old : field[object]);
       field[object] = value;
       object = 0;
       in_barriers = in_barriers - (fault == 5)
     }
     atomic {
       buffer();
       value = 0; old = 0;
       in_barriers = in_barriers - (fault != 5)
     }
  od
}

inline free(object) {
  assert(!(REACHABLE & BIT(object)));
  freed = freed | BIT(object);
  field[object] = 0; count[object] = 0; cyclic[object] = 0; cycle[object] = 0;
  orange = orange & ~BIT(object)
}

inline decrement(object, times) {
  assert(count[object] >= times);
  count[object] = count[object] - times
}

inline apply_buffers() {
  EACH(each) {
    if :: fault == 6 -> assert(count[each] >= decrements[each]) :: else fi;
    count[each] = count[each] + increments[each];
    decrement(each, decrements[each]);
    if :: increments[each] || decrements[each] -> orange = orange & ~BIT(each) :: else fi;
    increments[each] = 0; decrements[each] = 0
  }
}

inline let_go(object) {
  if
  :: !field[object] || members & BIT(field[object])
  :: else ->
     if
     :: orange & BIT(field[object]) && fault == 10
     :: orange & BIT(field[object]) && fault != 10 ->
        assert(cyclic[field[object]] > 0);
        cyclic[field[object]]--;
        decrement(field[object], 1)
     :: else -> decrement(field[object], 1)
     fi
  fi
}

inline test_cycles() {
  for (number : 1 .. 2) {
    members = 0; outside = 0;
    EACH(each) {
      if :: cycle[each] == number -> members = members | BIT(each); outside = outside + cyclic[each] :: else fi
    }
    if
    :: (!(members & ~orange) || fault == 1) && (!outside || fault == 2) ->
       EACH(each) { if :: members & BIT(each) -> let_go(each) :: else fi }
       EACH(each) { if :: members & BIT(each) -> free(each) :: else fi }
    :: else -> orange = orange & ~members
    fi
  }
}

inline release() {
  members = 0;
  EACH(pass) {
    EACH(each) {
      if :: !(freed & BIT(each)) && !count[each] && !IS_HELD(each) -> let_go(each); free(each) :: else fi
    }
  }
}

inline recount() {
  EACH(each) { if :: !(REACHABLE & BIT(each)) -> free(each) :: else fi }
  EACH(each) { count[each] = POINTERS_TO(each); increments[each] = 0; decrements[each] = 0 }
  orange = 0;
  overflowed = false
}

inline search() {
  EACH(each) {
    if :: cycle[each] = 0 :: cycle[each] = 1 :: cycle[each] = 2 fi;
    orange = orange | (cycle[each] -> BIT(each) : 0);
    cyclic[each] = (cycle[each] -> count[each] + (IS_HELD(each) && fault != 3) : 0)
  }
}

inline prepare(member) {
  d_step {
    if
    :: cycle[member] && cyclic[field[member]] && (cycle[field[member]] == cycle[member] || fault == 8) ->
       cyclic[field[member]]--
    :: else
    fi
  }
}

proctype collector() {
  prepare(1); prepare(2); prepare(3);
  d_step {
    !in_barriers ->
    if
    :: overflowed && fault != 9 -> recount()
    :: else ->
       if :: fault == 7 -> test_cycles(); apply_buffers() :: else -> apply_buffers(); test_cycles() fi;
       release()
    fi;
    EACH(each) { assert(count[each] == POINTERS_TO(each)) }
    /* One end state, to keep the search small. */
    EACH(each) { field[each] = 0; count[each] = 0; cyclic[each] = 0; cycle[each] = 0 }
    root[0] = 0; root[1] = 0; freed = 0; orange = 0; steps = STEPS
  }
}

init {
  atomic {
    read_fault();
    EACH(each) { if :: field[each] = 0 :: field[each] = 1 :: field[each] = 2 :: field[each] = 3 fi }
    EACH(each) { count[each] = POINTERS_TO(each) }
    root[0] = 1; /* the objects are alike, so these choices cover all that have a root */
    if :: root[1] = 2 :: field[1] != 3 -> root[1] = 0 fi;
    search();
    run thread(0); run thread(1); run collector()
  }
}
