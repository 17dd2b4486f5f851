/* A mutex and a condition: kernel/libc/mutex.c. Two threads wait for a flag that the third sets and announces, before
 * or after its unlock; the first to see it tells the other. Any wait may time out once, and whether a waiter is overdue
 * or has had vain signals enough is left open. One thread holds the mutex at a time, and all three end.
 *
 * A section under a guard is one step. Only the mutex's state is changed without a guard, and each section changes
 * it once.
 *
 * fault 1: a grant leaves the state LOCKED
 * fault 2: a waiter that times out leaves without its swap
 * fault 3: a condition's waiter unlocks before it joins the queue
 * fault 4: a waiter is put in front without a swap
 * fault 5: a waiter that times out overlooks a grant
 */
#include "fault.inc"

#define THREADS 3
mtype = {UNLOCKED, LOCKED, CONTENDED, LISTENING, SIGNALLED, ASLEEP, ROUSED, GRANTED};

mtype state = UNLOCKED, status[THREADS];
chan waiters = [THREADS] of {byte};
chan listeners = [THREADS] of {byte};
bool overdue[THREADS], flag;
byte holders;

inline swap() { taken = state == UNLOCKED; state = CONTENDED }

inline grant() {
  waiters ? other;
  status[other] = GRANTED;
  overdue[other] = false;
  if :: fault == 1 -> state = LOCKED :: else fi
}

/* The first waiter may have become overdue by now. */
inline look_at_first() {
  waiters ? <other>;
  if :: overdue[other] = true :: skip fi
}

inline leave_queue() { waiters ?? eval(self); overdue[self] = false }

/* Leaves `taken` false after a time-out. */
inline lock(timed) {
  atomic { taken = state == UNLOCKED; if :: taken -> state = LOCKED :: else fi }
  if
  :: !taken ->
     atomic { swap(); if :: !taken -> status[self] = ASLEEP; waiters ! self :: else fi }
     do
     :: !taken && !late ->
        if :: status[self] != ASLEEP :: timed && may_time_out -> may_time_out = false; late = true fi;
        atomic {
          if
          :: status[self] == GRANTED -> taken = !(fault == 5 && late)
          :: else ->
             if :: fault == 2 && late :: else -> swap() fi;
             if :: taken || late -> leave_queue() :: else -> status[self] = ASLEEP fi
          fi
        }
     :: else -> late = false; break
     od
  :: else
  fi;
  if :: taken -> atomic { holders++; assert(holders == 1) } :: else fi
}

inline unlock() {
  atomic { holders--; taken = state != LOCKED; if :: !taken -> state = UNLOCKED :: else fi }
  if
  :: taken ->
     atomic {
       if
       :: nempty(waiters) ->
          look_at_first();
          if :: overdue[other] -> grant() :: else -> state = UNLOCKED; status[other] = ROUSED fi
       :: empty(waiters) -> state = UNLOCKED
       fi;
       other = 0;
       taken = false
     }
  :: else
  fi
}

inline put_in_front() {
  waiters ! chosen;
  do :: waiters ? [eval(chosen)] -> break :: else -> waiters ? other; waiters ! other od;
  status[chosen] = ASLEEP;
  overdue[chosen] = true;
  if :: fault != 4 -> swap(); if :: taken -> grant() :: else fi :: else fi
}

inline signal() {
  atomic {
    if
    :: nempty(listeners) ->
       listeners ? chosen;
       if :: nempty(waiters) -> look_at_first(); taken = overdue[other] :: empty(waiters) -> taken = false fi;
       if :: !taken -> put_in_front() :: status[chosen] = SIGNALLED fi
    :: empty(listeners)
    fi;
    chosen = 0;
    other = 0;
    taken = false
  }
}

inline wait() {
  if :: fault == 3 -> unlock() :: else fi;
  atomic { status[self] = LISTENING; listeners ! self }
  if :: fault != 3 -> unlock() :: else fi;
  if
  :: status[self] != LISTENING
  :: may_time_out ->
     may_time_out = false;
     atomic { if :: status[self] == LISTENING -> listeners ?? eval(self) :: else fi }
  fi;
  status[self] != ASLEEP;
  if :: status[self] == GRANTED -> atomic { holders++; assert(holders == 1) } :: else -> lock(false) fi
}

proctype thread(byte self) {
  bool taken, late, may_time_out = true;
  byte other, chosen;
  lock(self > 0);
  if
  :: taken && self == 0 -> flag = true
  :: taken && self > 0 -> do :: !flag -> wait() :: else -> break od
  :: else -> goto done
  fi;
  if :: signal(); unlock() :: unlock(); signal() fi;
done:
  skip
}

init {
  atomic { read_fault(); run thread(0); run thread(1); run thread(2) }
}
