/* Deferred objects: defer and take_deferred_page in gc/mark/marker.c, and page_queue.c. Two markers trace two
 * chains, which meet in one page and end in another page. They may defer any object that they have not just
 * taken from a deferred page, and may leave whenever their stack is empty. Marking ends with every object
 * marked and the table empty, as its next users need it. All shared accesses are sequentially consistent.
 *
 * fault 1: a page leaves the queue after its blocks have been read
 * fault 2: a page is queued before the object's bit is set
 * fault 3: a block's bits are taken by a load and a store
 * fault 4: deferred pages do not count as work
 * fault 5: two markers that queue one page both count it
 * fault 6: marking may end while a marker is inside
 */
#include "fault.inc"
#include "holders.inc"

/* Objects 0 and 1 are in packets, and point to 2 and 3, which are in page 0. Both point to 4, in page 1. */
#define OBJECTS 5
#define NEXT(object) (object < 2 -> object + 2 : 4)
#define PAGE(object) (object / 4)
#define BLOCK(object) (object == 4 -> 2 : (object == 3 && apart -> 1 : 0))
#define BIT(number) (1 << (number))

bool apart;                         /* objects 2 and 3 are in different blocks */
byte marked, packets = 3, block[3]; /* sets of objects */
bool queued[2];
short count;

#define HAS_WORK (packets || (count > 0 && fault != 4))

inline put_page() {
  if
  :: !queued[PAGE(object)] ->
     atomic { bits = queued[PAGE(object)] && fault != 5; queued[PAGE(object)] = true }
     atomic { count = count + !bits; bits = 0 }
  :: else
  fi
}

inline defer() {
  if
  :: !(block[BLOCK(object)] & BIT(object)) ->
     if :: fault == 2 -> put_page() :: else fi;
     atomic { bits = block[BLOCK(object)]; block[BLOCK(object)] = bits | BIT(object) }
     if :: !bits && fault != 2 -> put_page() :: else -> bits = 0 fi
  :: else
  fi
}

inline take_block(number) {
  if
  :: fault == 3 -> near = near | block[number]; block[number] = 0
  :: else -> atomic { near = near | block[number]; block[number] = 0 }
  fi
}

inline take_page(page) {
  atomic { queued[page] -> queued[page] = fault == 1 }
  if :: fault != 1 -> count-- :: else fi;
  if :: page == 0 -> take_block(0); take_block(1) :: else -> take_block(2) fi;
  if :: fault == 1 -> atomic { count = count - queued[page]; queued[page] = false } :: else fi;
  atomic { near = near & ~marked; stack = near }
}

inline mark() {
  if
  :: !(marked & BIT(object)) ->
     atomic { marked = marked | BIT(object); if :: object < 4 -> stack = stack | BIT(NEXT(object)) :: else fi }
  :: else
  fi
}

inline take_turn() {
  atomic {
    do :: stack & BIT(object) -> break :: else -> object++ od;
    stack = stack & ~BIT(object)
  }
  if :: !(near & BIT(object)) -> defer() :: true -> mark() fi;
  atomic { near = near & ~BIT(object); object = 0 }
}

proctype marker(byte me) {
  byte stack, near, object, bits;
  do
  :: !marking -> break
  :: marking && !HAS_WORK ->
     read_state();
     if :: HAS_WORK -> undisturbed[me] = false :: else fi;
     atomic { marking = marking && !STATE_IS_AS_READ; undisturbed[me] = false }
  :: atomic { marking && HAS_WORK -> holders = holders + (fault != 6) }
     do
     :: stack -> take_turn()
     :: atomic { !stack && packets -> stack = packets & -packets; near = stack; packets = packets & ~stack }
     :: !stack && !packets && count > 0 -> if :: take_page(0) :: take_page(1) :: else fi
     :: !stack -> break
     od;
     atomic { if :: fault != 6 -> leave(); assert(holders || count == queued[0] + queued[1]) :: else fi }
  od;
  assert(marked == BIT(OBJECTS) - 1 && !block[0] && !block[1] && !block[2] && count == 0)
}

init {
  atomic {
    read_fault();
    if :: apart = true :: apart = false fi;
    run marker(0); run marker(1)
  }
}
