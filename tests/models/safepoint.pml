/* Stopping the mutators: gc/mutator/pause.c against gc/mutator/mutator.c. Two CPUs allocate, poll, go idle and come back
 * during two pauses, one of which may be withdrawn. No thread runs in a pause or with a stale TLB, and no
 * request to poll is lost: that would leave the pause blocked.
 *
 * fault 1: no fence between setting the limit and looking for a request
 * fault 2: a CPU that was idle does not flush
 * fault 3: a thread leaves its safepoint by a store instead of a compare-and-swap, and does not look again
 */
#define CPUS 2
#define WORDS 2 /* each CPU's limit: the only word with plain stores on both sides */
#include "fault.inc"
#include "tso.inc"

mtype = {IDLE, RUNNING, SAFE, HELD};
mtype state[CPUS];
bool poll[CPUS], awaited[CPUS], stale[CPUS], in_heap[CPUS], called, stopped;

#define WANTED (called || awaited[me])

inline set_state(value) { atomic { DRAINED -> state[me] = value } }

inline set_limit() {
  store(me, 1);
  if :: fault == 1 :: fault != 1 && DRAINED fi;
  if :: poll[me] -> store(me, 0) :: else fi
}

inline sit_out_pause() {
  do
  :: WANTED || state[me] == HELD ->
     !WANTED || (state[me] == HELD && !called);
     if
     :: state[me] == HELD ->
        if :: !called -> stale[me] = false; set_state(SAFE) :: else fi
     :: else
     fi
  :: else -> break
  od
}

inline become_running() {
  do
  :: sit_out_pause();
     poll[me] = false;
     if
     :: atomic { state[me] == SAFE || fault == 3 -> state[me] = RUNNING }
        if :: WANTED && fault != 3 -> set_state(SAFE) :: else -> break fi
     :: else
     fi
  od;
  atomic {
    stale[me] = stale[me] && fault == 2;
    in_heap[me] = true;
    assert(!stopped && !stale[me])
  }
  set_limit()
}

/* Once its own moves are spent, the thread spins on gc_poll for ever. */
proctype mutator(byte me; byte moves) {
end_idle:
  moves > 0;
  set_state(SAFE);
  become_running();
end_polling:
  do
  :: LOAD(me) == 0 ->
     if
     :: poll[me] -> in_heap[me] = false; set_state(SAFE); become_running()
     :: else -> set_limit()
     fi
  :: atomic { moves > 0 -> moves-- } set_limit()
  :: atomic { moves > 0 -> moves--; in_heap[me] = false } set_state(IDLE); goto end_idle
  od
}

bool held[CPUS], running[CPUS];

inline try_hold(i) {
  atomic {
    running[i] = state[i] != IDLE && state[i] != SAFE;
    if :: state[i] == SAFE -> state[i] = HELD; held[i] = true :: else fi
  }
}

/* The lock around the second store drains it. */
inline request_poll(i) { poll[i] = true; memory[i] = 0 }

inline call(i) {
  awaited[i] = false;
  try_hold(i);
  if :: running[i] -> request_poll(i) :: else fi
}

inline await(i) { if :: running[i] -> awaited[i] = true; request_poll(i) :: else fi }

inline release() {
  called = false;
  atomic { !held[0] || state[0] != HELD -> held[0] = false }
  atomic { !held[1] || state[1] != HELD -> held[1] = false }
}

#define ARRIVED(i) (running[i] && (state[i] == IDLE || state[i] == SAFE))

proctype pauser() {
  byte pauses = 2;
  bool patient;
  do
  :: pauses == 0 -> break
  :: else ->
     called = true;
     call(0);
     call(1);
     do
     :: ARRIVED(0) -> try_hold(0)
     :: ARRIVED(1) -> try_hold(1)
     :: !patient && (running[0] || running[1]) ->
        patient = true;
        release();
        await(0);
        await(1);
        (running[0] && state[0] != RUNNING) || (running[1] && state[1] != RUNNING);
        break
     :: !running[0] && !running[1] ->
        atomic { assert(!in_heap[0] && !in_heap[1]); stopped = true; stale[0] = true; stale[1] = true }
        atomic { stopped = false; pauses-- }
        release();
        break
     od
  od
}

init {
  atomic {
    read_fault();
    state[0] = IDLE;
    state[1] = IDLE;
    run drain(0); run drain(1);
    run mutator(0, 2); run mutator(1, 1);
    run pauser()
  }
}
