/* x86-TSO: each of CPUS processors has a queue of stores, which reach the WORDS words of memory in order and
 * at any time. A processor sees its own queue. `me` names the caller's processor. */
#define QUEUED_STORES 4

byte memory[WORDS];
chan queue[CPUS] = [QUEUED_STORES] of {byte, byte};
byte queued[CPUS * WORDS], newest[CPUS * WORDS];

#define DRAINED (len(queue[me]) == 0)
#define LOAD(word) (queued[me * WORDS + (word)] -> newest[me * WORDS + (word)] : memory[word])

/* A plain, relaxed or release store. */
inline store(word, value) {
  atomic { queue[me]!word, value; queued[me * WORDS + word]++; newest[me * WORDS + word] = value }
}

/* A sequentially consistent one. Other locked instructions are written atomic { DRAINED -> ... }. */
inline store_locked(word, value) { atomic { DRAINED -> memory[word] = value } }

proctype drain(byte me) {
  byte word, value;
end:
  do
  :: d_step {
       queue[me]?word, value;
       memory[word] = value;
       queued[me * WORDS + word]--;
       newest[me * WORDS + word] = (queued[me * WORDS + word] -> newest[me * WORDS + word] : 0);
       word = 0;
       value = 0
     }
  od
}
