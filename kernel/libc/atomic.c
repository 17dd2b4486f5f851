/* The atomic operations for which gcc calls a library. An aligned object of 16 bytes takes cmpxchg16b, and
 * any other a lock chosen by its address. Every one is sequentially consistent, so the memory orders that gcc
 * passes last are left out. gcc knows the functions' own names as built-ins, so they have others here. */
#include <kernel/spinlock.h>
#include <stddef.h>
#include <string.h>

typedef unsigned __int128 uint128;
typedef uint128 loose_uint128 __attribute__((aligned(1), may_alias));

/* From boot/image.ld. What lies below it is read-only. */
extern const char image_data[];

/* Declares the function and opens its definition. */
#define OPERATION(result, name, ...)                                                                         \
  result atomic_call_##name(__VA_ARGS__) __asm__("__atomic_" #name);                                         \
  result atomic_call_##name(__VA_ARGS__)

/* ---- Any size ----
 * The holder of one of these locks may trap, and the trap takes none of them. It reaches no safepoint, so an
 * object in the heap keeps its address, and its lock, meanwhile. */

enum { LOCKS = 61 };
static struct { _Alignas(CACHE_LINE) struct spinlock lock; } locks[LOCKS];

static struct spinlock *lock_object(const void *object) {
  struct spinlock *lock = &locks[(uintptr_t)object % LOCKS].lock;
  spin_lock(lock);
  return lock;
}

OPERATION(void, load, size_t size, const void *object, void *result) {
  struct spinlock *lock = lock_object(object);
  memcpy(result, object, size);
  spin_unlock(lock);
}

OPERATION(void, store, size_t size, void *object, const void *value) {
  struct spinlock *lock = lock_object(object);
  memcpy(object, value, size);
  spin_unlock(lock);
}

/* The value and the result may be one buffer. */
OPERATION(void, exchange, size_t size, char *object, const char *value, char *result) {
  struct spinlock *lock = lock_object(object);
  for (size_t i = 0; i < size; i++) {
    char old = object[i];
    object[i] = value[i];
    result[i] = old;
  }
  spin_unlock(lock);
}

OPERATION(bool, compare_exchange, size_t size, void *object, void *expected, const void *value) {
  struct spinlock *lock = lock_object(object);
  bool equal = memcmp(object, expected, size) == 0;
  memcpy(equal ? object : expected, equal ? value : object, size);
  spin_unlock(lock);
  return equal;
}

OPERATION(bool, is_lock_free, size_t size, const void *object) {
  return size && size <= sizeof(uint128) && !(size & (size - 1)) && (uintptr_t)object % size == 0;
}

/* ---- 16 bytes ---- */

OPERATION(bool, compare_exchange_16, loose_uint128 *object, loose_uint128 *expected, uint128 value) {
  if ((uintptr_t)object % sizeof value)
    return atomic_call_compare_exchange(sizeof value, object, expected, &value);
  uint128 wanted = *expected, seen = __sync_val_compare_and_swap((uint128 *)object, wanted, value);
  if (seen != wanted) *expected = seen;
  return seen == wanted;
}

/* cmpxchg16b writes even if it changes nothing. */
OPERATION(uint128, load_16, loose_uint128 *object) {
  if ((uintptr_t)object < (uintptr_t)image_data) return *object;
  uint128 seen = 0;
  atomic_call_compare_exchange_16(object, &seen, 0);
  return seen;
}

/* The first read may be torn: it is only a guess. */
#define UPDATE(name, new_value, result)                                                                      \
  OPERATION(uint128, name, loose_uint128 *object, uint128 value) {                                           \
    uint128 old = *(volatile loose_uint128 *)object;                                                         \
    while (!atomic_call_compare_exchange_16(object, &old, new_value)) continue;                              \
    return result;                                                                                           \
  }
#define ARITHMETIC(name, new_value)                                                                          \
  UPDATE(fetch_##name##_16, new_value, old) UPDATE(name##_fetch_16, new_value, new_value)

UPDATE(exchange_16, value, old)
ARITHMETIC(add, old + value)
ARITHMETIC(sub, old - value)
ARITHMETIC(and, (old & value))
ARITHMETIC(or, old | value)
ARITHMETIC(xor, old ^ value)
ARITHMETIC(nand, ~(old &value))

OPERATION(void, store_16, loose_uint128 *object, uint128 value) { atomic_call_exchange_16(object, value); }

/* After arithmetic on an atomic floating-point object, this sets the flags that its last attempt raised. */
OPERATION(void, feraiseexcept, unsigned flags) {
  enum { MXCSR_FLAGS = 0x3f };
  __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | (flags & MXCSR_FLAGS));
}
