/* The end of marking: gc/mark/grey.c, marker_step and weak_read. Two markers trace a chain of objects while a
 * thread reads a weak slot to the middle of it; the root may or may not lead there. Afterwards the slot is
 * cleared, and a finalizer revives its target. All accesses are sequentially consistent, so there are no store
 * queues. Marking ends with nothing grey, a read returns only what marking keeps, and NULL only for the dead.
 *
 * fault 1: departures are not counted
 * fault 2: a weak read shades without becoming a holder
 * fault 3: a weak read does not look at the slot again
 * fault 4: a weak read that comes too late does not look at the mark again
 */
#include "fault.inc"

#define OBJECTS 3 /* each points to the next, but the first only if `linked` */
#define TARGET 1

bool linked, marked[OBJECTS], grey[OBJECTS], slot = true;
bool marking = true; /* these three are one word */
byte holders, departures;
bool kept, returned, read_done;
byte markers_done;

inline shade(object) { if :: !marked[object] -> marked[object] = true; grey[object] = true :: else fi }
inline leave() { atomic { holders--; departures = departures + (fault != 1) } }

/* The shared work is in several places, which are not read at one instant. */
inline look_for_work() { found = grey[2]; found = found || grey[1]; found = found || grey[0] }

inline try_end() {
  atomic { seen_holders = holders; seen_departures = departures }
  look_for_work();
  atomic {
    if
    :: !found && seen_holders == 0 && holders == 0 && departures == seen_departures -> marking = false
    :: else
    fi;
    seen_holders = 0;
    seen_departures = 0
  }
}

/* A marker that finds nothing after all leaves again; `idle_visits` bounds that, and so the count. */
proctype marker() {
  bool found;
  byte seen_holders, seen_departures, object, idle_visits = 1;
  do
  :: !marking -> break
  :: marking ->
     look_for_work();
     if
     :: !found -> try_end()
     :: atomic { found && marking && (idle_visits || grey[0] || grey[1] || grey[2]) -> holders++ }
        atomic {
          if
          :: grey[0] -> object = 0
          :: grey[1] -> object = 1
          :: grey[2] -> object = 2
          :: else -> object = OBJECTS; idle_visits = 0
          fi;
          if :: object < OBJECTS -> grey[object] = false :: else fi
        }
        if :: object + 1 < OBJECTS && (object || linked) -> shade(object + 1) :: else fi;
        object = 0;
        leave()
     :: else
     fi
  od;
  markers_done++
}

proctype reader() {
  bool value, live;
  do
  :: value = slot;
     live = !value || marked[TARGET];
     if
     :: atomic { !live && marking -> holders = holders + (fault != 2) }
        shade(TARGET);
        if :: fault != 2 -> leave() :: else fi;
        returned = true;
        break
     :: else
     fi;
     live = live || (fault != 4 && marked[TARGET]);
     if :: slot == value || fault == 3 -> returned = value && live; break :: else fi
  od;
  read_done = true
}

init {
  atomic {
    read_fault();
    if :: linked = true :: linked = false fi;
    marked[0] = true;
    grey[0] = true;
    run marker(); run marker(); run reader()
  }
  markers_done == 2;
  atomic {
    kept = marked[TARGET];
    assert(!grey[0] && !grey[1] && !grey[2] && marked[2] == kept && (kept || !linked))
  }
  slot = kept;
  marked[TARGET] = true;
  read_done;
  assert(returned == kept)
}
