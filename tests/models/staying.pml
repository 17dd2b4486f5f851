/* The flip with pages that stay: gc/compressor/staying.c, with the written pages of gc/mutator/ambiguous.c.
 * The moved set has two pages. Object A starts in the first and ends in the second, where B starts and points
 * to it. Both go to one copy. A thread picks up either at any time, in a register or a word of its stack, and
 * writes it. Whatever it holds at the flip keeps its address and its writes; every pointer in the heap agrees
 * on where A is; what moves is remembered if it was written; and nothing is overwritten before it is copied.
 * The flip is never withdrawn, so the cycle ends.
 *
 * fault 1: the pause does not read the registers
 * fault 2: the pause does not read a page that was written after it was cleaned
 * fault 3: a page is read before it is cleaned
 * fault 4: the pages held before the set was final do not leave it
 * fault 5: the copy is filled before the flip, and not again
 * fault 6: the page in which a staying object ends is not kept
 * fault 7: a page that leaves the set is not hidden
 * fault 8: a page leaves the set without making its copy remembered
 * fault 9: what has moved is overwritten before the copy is filled
 * fault 10: what stays is in the copy too
 */
#include "fault.inc"

#define NONE 0 /* what a word points to; A and B are also the pages in which those start */
#define A 1
#define B 2
#define COPY 3

bool moved[3], held[3], kept[3], is_hidden[4], to_hide[4], locked[4];
bool set_is_final, flipped, copy_is_remembered, stack_is_written = true, overwritten;
byte stack, reg;
byte writes[3], in_place[3], in_copy[3]; /* of each object: the truth, and what its two places say */
bool is_in_copy[3], young_store;
bool field_moved, copy_field_moved; /* whether B's pointer to A is the new address, in each place */

inline leave_set(p) {
  if
  :: held[p] && moved[p] ->
     copy_is_remembered = copy_is_remembered || fault != 8;
     moved[p] = false;
     kept[p] = true; to_hide[p] = fault != 7;
     if :: p == A && fault != 6 -> kept[B] = true; to_hide[B] = true :: else fi
  :: else
  fi
}

inline hold(p) {
  if
  :: p != NONE && !held[p] -> held[p] = true; if :: set_is_final -> leave_set(p) :: else fi
  :: else
  fi
}

inline fill() {
  assert(!overwritten);
  in_copy[A] = in_place[A]; in_copy[B] = in_place[B];
  is_in_copy[A] = moved[A] || fault == 10; is_in_copy[B] = moved[B];
  copy_field_moved = field_moved || moved[A]
}

inline handle(p) {
  if
  :: atomic { is_hidden[p] && !locked[p] -> locked[p] = true }
     if :: p == COPY -> fill() :: p == B -> field_moved = moved[A] :: else fi;
     is_hidden[p] = false
  :: !is_hidden[p]
  fi
}

inline prescan() {
  if
  :: stack_is_written ->
     if :: fault == 3 -> word = stack; stack_is_written = false :: else -> stack_is_written = false; word = stack fi;
     hold(word); word = 0
  :: skip /* a few written pages are left to the pause */
  fi
}

proctype mutator() {
  byte object;
  do
  :: atomic { !flipped -> if :: reg = A :: reg = B :: reg = NONE :: reg = stack fi }
  :: atomic { !flipped -> stack = reg; stack_is_written = true }
  :: atomic { /* A is written at its end, which lies in B's page */
       !flipped && reg != NONE && writes[reg] == 0 ->
       writes[reg]++; in_place[reg]++; young_store = young_store || reg == A;
       copy_is_remembered = copy_is_remembered || moved[B]
     }
  :: flipped -> break
  od;
  assert(!moved[reg] && !moved[stack]);
  if :: object = A :: object = B fi;
  if
  :: moved[object] ->
     handle(COPY);
     assert(is_in_copy[object] && in_copy[object] == writes[object]);
     assert(object == A || copy_field_moved == moved[A])
  :: else ->
     handle(object); handle(B);
     atomic {
       assert(kept[B] && in_place[object] == writes[object] && (object == A || field_moved == moved[A]));
       writes[object]++; in_place[object]++
     }
  fi
}

proctype cycle() {
  byte word;
  prescan();
  atomic { moved[A] = true; moved[B] = true; copy_is_remembered = writes[A] || writes[B] }
  if :: fault == 5 -> fill() :: else -> to_hide[COPY] = true fi;
  if :: fault != 4 -> leave_set(A); leave_set(B) :: else fi;
  set_is_final = true;
  prescan();
  atomic {
    if :: fault != 1 -> hold(reg) :: else fi;
    if :: stack_is_written && fault != 2 -> hold(stack) :: else fi;
    is_hidden[A] = to_hide[A]; is_hidden[B] = to_hide[B]; is_hidden[COPY] = to_hide[COPY];
    assert(!moved[A] || !young_store || copy_is_remembered);
    flipped = true
  }
  handle(A); handle(B);
  if :: fault == 9 -> overwritten = kept[B] :: else fi;
  handle(COPY);
  overwritten = kept[B];
  assert(is_in_copy[A] == moved[A])
}

init {
  atomic { read_fault(); run mutator(); run cycle() }
}
