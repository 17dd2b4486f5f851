/* Part of <bellows/gc.h>: the software barriers. One library serves programs with barriers and without, and
 * learns which it has been linked with from the marks that this header leaves in each of their files. */
#pragma once
#include <bellows/gc.h>

BELLOWS_BEGIN_

/* No barrier is a safepoint. gc_load follows forwarders, which may lie in these words; none while
 * `words` is 0. Changes only in a pause. */
extern struct gc_forwarding_ {
  uintptr_t base;
  size_t words;
} gc_forwarding_;
extern const struct gc_type gc_forwarder_types_[2];

GC_INLINE_ bool gc_has_forwarder_type_(const void *object) {
  /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): callers have checked that it is an object */
  return (uint32_t)(*(const gc_word_ *)object - (uintptr_t)gc_forwarder_types_) < sizeof gc_forwarder_types_;
}

GC_INLINE_ bool gc_is_forwarder_(gc_word_ value) {
  size_t offset = value - gc_forwarding_.base; /* rotated, that of a tagged integer is huge */
  return (offset >> 3 | offset << 61) < gc_forwarding_.words && gc_has_forwarder_type_((const void *)value);
}

/* Returns the object that a forwarder stands for, and updates the slot that it was read from. */
gc_word_ gc_follow_(gc_word_ *slot, gc_word_ forwarder);

GC_INLINE_ gc_word_ gc_load_(const volatile void *slot, gc_word_ value) {
  return __builtin_expect(gc_is_forwarder_(value), 0) ? gc_follow_((gc_word_ *)slot, value) : value;
}

/* The same for any value, where the slot is not known. */
void *gc_follow_value_(const void *value);

/* A collector that needs the store barrier sets this, at start-up or in a pause, and then makes
 * the stores. */
extern void (*gc_store_hook_)(void *object, gc_word_ *slot, gc_word_ value);

extern const char gc_file_with_barriers_ __attribute__((__weak__));
extern const char gc_file_without_barriers_ __attribute__((__weak__));

#ifdef BELLOWS_BARRIERS

const char gc_file_with_barriers_ = 1;

#define GC_IS_FORWARDER_(object) __builtin_expect(gc_has_forwarder_type_(object), 0)
#define GC_FOLLOW_(value) gc_follow_value_(value)

#define GC_LOAD_(object, field) GC_LOAD_AS_(object, field, __COUNTER__)
#define GC_LOAD_AS_(object, field, number) GC_LOAD_NAMED_(object, field, number)
#define GC_LOAD_NAMED_(object, field, number)                                                                \
  __extension__({                                                                                            \
    BELLOWS_AUTO_ gc_slot_##number = &(object)->field;                                                       \
    BELLOWS_AUTO_ gc_seen_##number = *gc_slot_##number;                                                      \
    (__typeof__(gc_seen_##number))gc_load_(gc_slot_##number, (gc_word_)gc_seen_##number);                    \
  })

#define GC_STORE_(object, field, value)                                                                      \
  do {                                                                                                       \
    __typeof__((object)->field) gc_value_ = (value);                                                         \
    BELLOWS_AUTO_ gc_object_ = (object);                                                                     \
    BELLOWS_AUTO_ gc_slot_ = &gc_object_->field;                                                             \
    if (gc_store_hook_)                                                                                      \
      gc_store_hook_(gc_object_, (gc_word_ *)gc_slot_, (gc_word_)gc_value_);                                 \
    else                                                                                                     \
      *gc_slot_ = gc_value_;                                                                                 \
  } while (0)

#else

/* bellows-cc defines this without --barriers. The library's own files leave no mark. */
#ifdef BELLOWS_NO_BARRIERS
const char gc_file_without_barriers_ = 1;
#endif

#define GC_IS_FORWARDER_(object) ((void)(object), false)
#define GC_FOLLOW_(value) ((void *)(uintptr_t)(value))

#define GC_LOAD_(object, field) ((object)->field)
#define GC_STORE_(object, field, value)                                                                      \
  do {                                                                                                       \
    __typeof__((object)->field) gc_value_ = (value);                                                         \
    (object)->field = gc_value_;                                                                             \
  } while (0)

#endif

BELLOWS_END_
