/* Part of <bellows/gc.h>: gc_load and gc_store. One library serves programs with barriers and without, and
 * learns which it has been linked with from the marks that this header leaves in each of their files. */
#pragma once
#include <bellows/gc.h>

/* A collector that needs a barrier sets its hook, at start-up or in a pause. While a hook is NULL, its
 * barrier costs a test and a branch. Neither is a safepoint. The first returns what the program is to see in
 * place of `value`, which it has read from `slot`; the second makes the store. */
extern gc_word_ (*gc_load_hook_)(gc_word_ *slot, gc_word_ value);
extern void (*gc_store_hook_)(void *object, gc_word_ *slot, gc_word_ value);

#ifdef BELLOWS_BARRIERS

__attribute__((weak)) const char gc_file_with_barriers_ = 1;

GC_INLINE_ gc_word_ gc_load_(const volatile void *slot, gc_word_ value) {
  return __builtin_expect(!gc_load_hook_, 1) ? value : gc_load_hook_((gc_word_ *)slot, value);
}

#define GC_LOAD_(object, field) GC_LOAD_AS_(object, field, __COUNTER__)
#define GC_LOAD_AS_(object, field, number) GC_LOAD_NAMED_(object, field, number)
#define GC_LOAD_NAMED_(object, field, number)                                                                \
  __extension__({                                                                                            \
    __auto_type gc_slot_##number = &(object)->field;                                                         \
    __auto_type gc_seen_##number = *gc_slot_##number;                                                        \
    (__typeof__(gc_seen_##number))gc_load_(gc_slot_##number, (gc_word_)gc_seen_##number);                    \
  })

#define GC_STORE_(object, field, value)                                                                      \
  do {                                                                                                       \
    __typeof__((object)->field) gc_value_ = (value);                                                         \
    __auto_type gc_object_ = (object);                                                                       \
    __auto_type gc_slot_ = &gc_object_->field;                                                               \
    if (gc_store_hook_)                                                                                      \
      gc_store_hook_(gc_object_, (gc_word_ *)gc_slot_, (gc_word_)gc_value_);                                 \
    else                                                                                                     \
      *gc_slot_ = gc_value_;                                                                                 \
  } while (0)

#else

/* bellows-cc defines this without --barriers. The library's own files leave no mark. */
#ifdef BELLOWS_NO_BARRIERS
__attribute__((weak)) const char gc_file_without_barriers_ = 1;
#endif

#define GC_LOAD_(object, field) ((object)->field)
#define GC_STORE_(object, field, value)                                                                      \
  do {                                                                                                       \
    __typeof__((object)->field) gc_value_ = (value);                                                         \
    (object)->field = gc_value_;                                                                             \
  } while (0)

#endif
