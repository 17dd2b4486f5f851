/* Disappearing links: gc/libgc/{collect,dirty,links,registry}.c. At Mark Start only a link leads to the target,
 * so the snapshot's marking misses it. A thread reads the link with a plain load, moves the pointer between a
 * root and a page of the heap, and may unregister the link. The target is never freed while the thread has
 * it, and the link is cleared if the thread never had it.
 *
 * fault 1: there is no Mark End
 * fault 2: Mark End does not read the roots
 * fault 3: Mark End does not read the dirty pages
 * fault 4: the cleaner reads the page before it protects it
 * fault 5: the cleaner does not wait for the flush
 * fault 6: the cleaner takes the note after it has protected the page
 * fault 7: unregistering has no barrier
 * fault 8: a barrier after the snapshot's marking does not ask for Mark End
 * fault 9: a trap notes the page before it makes it writable
 */
#include "fault.inc"

bool link = true, registered = true, in_root, in_page, ever_read;
bool grey, marked, needs_mark_end;
bool writable, cached_writable, dirty;
bool snapshot_marking = true, barrier_on = true;
bool paused, in_trap;

inline trap() {
  if
  :: fault == 9 -> dirty = true; writable = true
  :: else -> writable = true; dirty = true
  fi
}

/* A pause waits for a trap, and for a call of the library. */
inline write_page(value) {
  do
  :: atomic { !paused && (writable || cached_writable) -> cached_writable = true; in_page = value; break }
  :: atomic { !paused && !writable && !cached_writable -> in_trap = true } trap(); in_trap = false
  od
}

proctype thread() {
end:
  do
  :: atomic { !paused && link && registered -> in_root = true; ever_read = true }
  :: atomic { !paused && in_page -> in_root = true }
  :: atomic { !paused && in_root -> in_root = false }
  :: in_root && !in_page -> write_page(true)
  :: in_page -> write_page(false)
  :: atomic {
       !paused && registered && link -> registered = false; ever_read = true;
       if
       :: barrier_on && !marked && fault != 7 ->
          grey = true;
          needs_mark_end = needs_mark_end || (!snapshot_marking && fault != 8)
       :: else
       fi
     }
  od
}

inline drain() { marked = marked || grey; grey = false }

inline clean() {
  if :: fault != 6 -> dirty = false :: else fi;
  if :: fault == 4 -> grey = grey || in_page :: else fi;
  writable = false;
  if :: fault != 5 -> cached_writable = false :: else fi;
  if :: fault != 4 -> grey = grey || in_page :: else fi;
  if :: fault == 6 -> dirty = false :: else fi;
  atomic { drain() }
}

proctype collector() {
  byte rounds;
  atomic { drain(); snapshot_marking = false }
  atomic { needs_mark_end = needs_mark_end || (registered && !marked && fault != 1) }
  if
  :: atomic { !needs_mark_end -> barrier_on = false }
  :: needs_mark_end ->
     do
     :: rounds < 2 && dirty -> rounds++; clean()
     :: break
     od;
     atomic { !in_trap -> paused = true }
     grey = grey || (in_root && fault != 2) || (dirty && in_page && fault != 3);
     drain();
     if :: registered && !marked -> link = false :: else fi;
     barrier_on = false;
     paused = false
  fi;
  assert(marked || !(in_root || in_page || (link && registered)));
  assert(ever_read || !link)
}

init { atomic { read_fault(); run thread(); run collector() } }
