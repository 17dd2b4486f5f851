/* Ephemerons: gc/mark/ephemeron.c, and the turn to one marker at a time in grey.c. The value of one ephemeron
 * is the key of another, and both keys lie in one block. Two markers trace them while a thread reads either
 * value; the root may or may not lead to the first key. Exactly the values of live keys are kept, and the
 * thread gets a value exactly if its key is kept. All shared accesses are sequentially consistent.
 *
 * fault 1: marking ends while ephemerons are put aside
 * fault 2: an ephemeron is filed without another look at its key
 * fault 3: two markers file and wake at once
 * fault 4: marking a key wakes nothing
 * fault 5: a key without pointer fields is never visited
 * fault 6: a value is read without its key
 */
#include "fault.inc"
#include "holders.inc"

#define OBJECTS 5 /* 0 and 1 are the ephemerons */
#define KEY(ephemeron) (ephemeron + 2)
#define VALUE(ephemeron) (ephemeron + 3)
#define BIT(number) (1 << (number))

bool linked, raw; /* raw: the keys have no pointer fields */
bool one_at_a_time, marker_inside;
byte marked, grey, put_aside, waiting, broken; /* sets */
byte asked, markers_done;
bool got_value, read_done;

#define IS_MARKED(object) ((marked & BIT(object)) != 0)
#define HAS_WORK (grey || (one_at_a_time && put_aside))

inline shade(object) {
  if
  :: atomic { !IS_MARKED(object) -> marked = marked | BIT(object) }
     if :: !raw || (one_at_a_time && fault != 5) -> grey = grey | BIT(object) :: else fi
  :: else
  fi
}

/* The list is edited by plain loads and stores. */
inline file(ephemeron) {
  put_aside = put_aside & ~BIT(ephemeron);
  if
  :: fault != 2 && IS_MARKED(KEY(ephemeron)) -> shade(VALUE(ephemeron))
  :: else -> list = waiting; atomic { waiting = list | BIT(ephemeron); list = 0 }
  fi
}

inline wake(ephemeron) {
  if
  :: waiting & BIT(ephemeron) && IS_MARKED(KEY(ephemeron)) ->
     shade(VALUE(ephemeron)); waiting = waiting & ~BIT(ephemeron)
  :: else
  fi
}

inline take(number) { grey & BIT(number) -> grey = grey & ~BIT(number); object = number }

inline visit() {
  if
  :: object < KEY(0) ->
     if :: IS_MARKED(KEY(object)) -> shade(VALUE(object)) :: else -> put_aside = put_aside | BIT(object) fi
  :: object >= KEY(0) && alone && fault != 4 -> wake(0); wake(1)
  :: else
  fi
}

inline try_end() {
  read_state();
  if :: HAS_WORK -> undisturbed[me] = false :: else fi;
  unresolved = !one_at_a_time && put_aside && fault != 1;
  atomic {
    if
    :: STATE_IS_AS_READ -> marking = unresolved; one_at_a_time = unresolved; undisturbed[1 - me] = false
    :: else
    fi;
    undisturbed[me] = false; unresolved = false
  }
}

proctype marker(byte me) {
  byte object, list;
  bool alone, unresolved;
  do
  :: !marking -> break
  :: marking && !HAS_WORK -> try_end()
  :: atomic {
       marking && HAS_WORK && !marker_inside ->
       holders++; alone = one_at_a_time; marker_inside = alone && fault != 3
     }
     if
     :: alone && put_aside & BIT(0) -> file(0)
     :: alone && put_aside & BIT(1) -> file(1)
     :: atomic { if :: take(0) :: take(1) :: take(2) :: take(3) :: take(4) fi } visit()
     :: else
     fi;
     atomic { marker_inside = marker_inside && !alone; alone = false; object = 0; leave() }
  od;
  markers_done++
}

/* termination.pml has the race of a weak read with the clearing of its slot. */
inline weak_read(object) {
  if
  :: broken & BIT(asked) -> got_value = false
  :: atomic { !IS_MARKED(object) && marking -> holders++ } shade(object); leave(); got_value = true
  :: atomic { !(broken & BIT(asked)) && (IS_MARKED(object) || !marking) -> got_value = IS_MARKED(object) }
  fi
}

proctype reader() {
  if :: fault != 6 -> weak_read(KEY(asked)) :: else -> got_value = true fi;
  if :: got_value -> weak_read(VALUE(asked)) :: else fi;
  read_done = true
}

init {
  atomic {
    read_fault();
    if :: linked = true :: linked = false fi;
    if :: raw = true :: raw = false fi;
    if :: asked = 0 :: asked = 1 fi;
    marked = BIT(0) | BIT(1);
    grey = marked;
    run marker(0); run marker(1); run reader();
    holders++ /* a marker that is reading the roots */
  }
  if :: linked -> shade(KEY(0)) :: else fi;
  leave();
  atomic { markers_done == 2 -> broken = !IS_MARKED(KEY(0)) | !IS_MARKED(KEY(1)) << 1 }
  atomic {
    read_done ->
    assert(!grey && got_value == IS_MARKED(KEY(asked)));
    assert(IS_MARKED(KEY(0)) == (linked || (got_value && asked == 0)));
    assert(IS_MARKED(VALUE(0)) == (IS_MARKED(KEY(0)) || got_value));
    assert(IS_MARKED(VALUE(1)) == IS_MARKED(KEY(1)))
  }
}
