/* Part of <bellows/gc.h>: the header word, type descriptors, and the macros that build them. Names that end
 * in an underscore are private. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { GC_LARGE_BYTES = 32768 };

/* Only the collector writes a header, except for the byte that <bellows/header_tag.h> gives the program. */
typedef struct {
  uint32_t type __attribute__((__aligned__(8))); /* the descriptor's address */
  uint32_t hash;                                 /* 0 until gc_hash is asked */
} gc_header;

enum gc_tail { GC_TAIL_NONE, GC_TAIL_DATA, GC_TAIL_POINTERS, GC_TAIL_VALUES };

/* The bits of a tagged pointer that hold its address: 3 to 46. */
#define GC_ADDRESS_BITS UINT64_C(0x00007ffffffffff8)

/* A word is a pointer if its tag, exclusive-or first_ and rotated right by shift_, numbers a bit of set_. */
struct gc_tagging {
  uint64_t mask_, first_, set_;
  unsigned shift_;
};

/* Adjacent pointer fields, in words from the object's start. */
struct gc_run_ {
  uint32_t first, count;
};

/* A program may read name and size. */
struct gc_type {
  const char *name;
  size_t size;                 /* bytes before the tail */
  uint64_t mask_;              /* the pointers among the first 64 words */
  const struct gc_run_ *runs_; /* all pointer fields, only if one lies beyond the mask; ends with count 0 */
  uint32_t item_size_;         /* 0 without a tail */
  uint8_t tail_;               /* enum gc_tail */
  uint8_t weakness_;           /* other than 0 only in the collector's own types */
  /* NULL without tagged values. The other two say where those are, as mask_ and runs_ do for pointers. */
  const struct gc_tagging *tagging_;
  uint64_t value_mask_;
  const struct gc_run_ *value_runs_;
};

/* Applies a macro to each of up to 1,024 field names. A macro cannot call itself, so the list is scanned
 * again for every eight names. The scans make only short triples, which are expanded once, afterwards:
 * scanning their expansions would cost the compiler over a gigabyte. */
#define GC_PARENS_ ()
#define GC_SCAN3_(...) __VA_ARGS__
#define GC_SCAN2_(...) GC_SCAN3_(GC_SCAN3_(GC_SCAN3_(GC_SCAN3_(GC_SCAN3_(__VA_ARGS__)))))
#define GC_SCAN1_(...) GC_SCAN2_(GC_SCAN2_(GC_SCAN2_(GC_SCAN2_(GC_SCAN2_(__VA_ARGS__)))))
#define GC_SCAN_(...) GC_SCAN1_(GC_SCAN1_(GC_SCAN1_(GC_SCAN1_(GC_SCAN1_(__VA_ARGS__)))))
#define GC_AGAIN_() GC_LIST1_
#define GC_LIST1_(m, t, field, ...) (m, t, field) __VA_OPT__(GC_LIST2_(m, t, __VA_ARGS__))
#define GC_LIST2_(m, t, field, ...) (m, t, field) __VA_OPT__(GC_LIST3_(m, t, __VA_ARGS__))
#define GC_LIST3_(m, t, field, ...) (m, t, field) __VA_OPT__(GC_LIST4_(m, t, __VA_ARGS__))
#define GC_LIST4_(m, t, field, ...) (m, t, field) __VA_OPT__(GC_LIST5_(m, t, __VA_ARGS__))
#define GC_LIST5_(m, t, field, ...) (m, t, field) __VA_OPT__(GC_LIST6_(m, t, __VA_ARGS__))
#define GC_LIST6_(m, t, field, ...) (m, t, field) __VA_OPT__(GC_LIST7_(m, t, __VA_ARGS__))
#define GC_LIST7_(m, t, field, ...) (m, t, field) __VA_OPT__(GC_LIST8_(m, t, __VA_ARGS__))
#define GC_LIST8_(m, t, field, ...) (m, t, field) __VA_OPT__(GC_AGAIN_ GC_PARENS_(m, t, __VA_ARGS__))
/* These two take turns along the triples. The name left after the last one is pasted into an empty macro. */
#define GC_TICK_(macro, type, field) macro(type, field) GC_TOCK_
#define GC_TOCK_(macro, type, field) macro(type, field) GC_TICK_
#define GC_TICK_END_
#define GC_TOCK_END_
#define GC_PASTE_END_(...) __VA_ARGS__##END_
#define GC_FINISH_(...) GC_PASTE_END_(__VA_ARGS__)
#define GC_APPLY_(triples) GC_FINISH_(GC_TICK_ triples)
#define GC_EACH_(macro, type, ...) __VA_OPT__(GC_APPLY_(GC_SCAN_(GC_LIST1_(macro, type, __VA_ARGS__))))

/* NOLINTBEGIN(bugprone-macro-parentheses,bugprone-sizeof-expression): these expand to parts of expressions */
#define GC_FIRST_(type, field) (offsetof(type, field) / 8)
#define GC_COUNT_(type, field) (sizeof(((type *)0)->field) / 8)
#define GC_BELOW_(word) ((word) >= 64 ? UINT64_MAX : (UINT64_C(1) << ((word)&63)) - 1)
#define GC_BITS_(type, field)                                                                                \
  | (GC_BELOW_(GC_FIRST_(type, field) + GC_COUNT_(type, field)) & ~GC_BELOW_(GC_FIRST_(type, field)))
#define GC_FAR_(type, field) | (GC_FIRST_(type, field) + GC_COUNT_(type, field) > 64)
#define GC_ODD_(type, field)                                                                                 \
  | (offsetof(type, field) == 0) | (offsetof(type, field) % 8) | (sizeof(((type *)0)->field) % 8)

/* GC_REQUIRE_ is 0, or fails to compile and names the rule. GC_RUNS_ is the value of runs_. */
#ifdef __cplusplus
extern "C++" {
template <bool> struct gc_rules_ {};
template <> struct gc_rules_<true> {
  static const size_t starts_with_a_gc_header = 0, named_fields_are_pointers = 0,
                      length_follows_the_header = 0, tail_items_are_pointers = 0,
                      no_field_is_in_both_lists = 0, the_mask_leaves_the_address_alone = 0,
                      tags_lie_under_the_mask = 0, tags_differ_within_six_adjacent_bits = 0;
};
template <uint64_t... runs> struct gc_runs_ { static const gc_run_ all[sizeof...(runs)]; };
template <uint64_t... runs>
const gc_run_ gc_runs_<runs...>::all[sizeof...(runs)] = {{runs >> 32, (uint32_t)runs}...};
}
#define GC_REQUIRE_(condition, rule, message) (gc_rules_<(condition)>::rule)
#define GC_RUN_(type, field) (GC_FIRST_(type, field) << 32 | GC_COUNT_(type, field)),
#define GC_RUNS_(is_far, type, ...) ((is_far) ? gc_runs_<GC_EACH_(GC_RUN_, type, __VA_ARGS__) 0>::all : NULL)
#else
#define GC_REQUIRE_(condition, rule, message)                                                                \
  (0 * __extension__ sizeof(struct {                                                                         \
     _Static_assert(condition, message);                                                                     \
     char unused;                                                                                            \
   }))
#define GC_RUN_(type, field) {GC_FIRST_(type, field), GC_COUNT_(type, field)},
#define GC_RUNS_(is_far, type, ...)                                                                          \
  __extension__ __builtin_choose_expr(                                                                       \
      is_far, ((const struct gc_run_[]){GC_EACH_(GC_RUN_, type, __VA_ARGS__){0, 0}}), NULL)
#endif

#define GC_OPEN_(...) __VA_ARGS__
#define GC_MASK_(type, ...) (0 GC_EACH_(GC_BITS_, type, __VA_ARGS__))
#define GC_RUNS_IF_FAR_(type, ...) GC_RUNS_(0 GC_EACH_(GC_FAR_, type, __VA_ARGS__), type, __VA_ARGS__)
#define GC_ARE_WORDS_(type, ...)                                                                             \
  GC_REQUIRE_(!(0 GC_EACH_(GC_ODD_, type, __VA_ARGS__)), named_fields_are_pointers,                          \
              "a named field is not a pointer")

/* C++ wants every member, in order. `values` is a list in parentheses. */
#define GC_TYPE_(type, bytes, tail, item_size, tagging, values, ...)                                         \
  {                                                                                                          \
    .name = #type,                                                                                           \
    .size = (bytes) +                                                                                        \
            GC_REQUIRE_(__alignof__(type) == 8, starts_with_a_gc_header,                                     \
                        "an object starts with a gc_header, aligned to 8") +                                 \
            GC_ARE_WORDS_(type, __VA_ARGS__) + GC_ARE_WORDS_(type, GC_OPEN_ values) +                        \
            GC_REQUIRE_(!(GC_MASK_(type, __VA_ARGS__) & GC_MASK_(type, GC_OPEN_ values)),                    \
                        no_field_is_in_both_lists, "a field is named both as a value and as a pointer"),     \
    .mask_ = GC_MASK_(type, __VA_ARGS__), .runs_ = GC_RUNS_IF_FAR_(type, __VA_ARGS__),                       \
    .item_size_ = (item_size), .tail_ = (tail), .weakness_ = 0, .tagging_ = (tagging),                       \
    .value_mask_ = GC_MASK_(type, GC_OPEN_ values), .value_runs_ = GC_RUNS_IF_FAR_(type, GC_OPEN_ values)    \
  }

#define GC_TAILED_(type, tail, kind, tagging, values, ...)                                                   \
  GC_TYPE_(type,                                                                                             \
           offsetof(type, tail) +                                                                            \
               GC_REQUIRE_(offsetof(type, length) == 8 && sizeof(((type *)0)->length) == 8,                  \
                           length_follows_the_header, "size_t length must follow the header") +              \
               GC_REQUIRE_((kind) == GC_TAIL_DATA || sizeof(((type *)0)->tail[0]) == 8,                      \
                           tail_items_are_pointers, "the tail's items are not pointers"),                    \
           kind, sizeof(((type *)0)->tail[0]), tagging, values, __VA_ARGS__)

/* `varying` has the bits in which a tag differs from the first, and `step` the lowest of them. */
#define GC_DIFFERS_(first, tag) | ((uint64_t)(tag) ^ (uint64_t)(first))
#define GC_STEP_(varying) (((varying) & (0 - (varying))) | !(varying))
#define GC_TAGGING_(mask, first, ...)                                                                        \
  GC_TAGGING_OF_((uint64_t)(mask), (uint64_t)(first),                                                        \
                 (UINT64_C(0) GC_EACH_(GC_DIFFERS_, first, __VA_ARGS__)), __VA_ARGS__)
#define GC_TAG_BIT_OF_(tag, first, varying)                                                                  \
  (UINT64_C(1) << (((uint64_t)(tag) ^ (first)) / GC_STEP_(varying) & 63))
#define GC_TAG_BIT_AT_(...) GC_TAG_BIT_OF_(__VA_ARGS__)
#define GC_TAG_BIT_(both, tag) | GC_TAG_BIT_AT_(tag, GC_OPEN_ both)
#define GC_TAGGING_OF_(mask, first, varying, ...)                                                            \
  {                                                                                                          \
    .mask_ = (mask) +                                                                                        \
             GC_REQUIRE_(!((mask)&GC_ADDRESS_BITS), the_mask_leaves_the_address_alone,                       \
                         "a tag may take only bits 0 to 2 and 47 to 63") +                                   \
             GC_REQUIRE_(!(((first) | (varying)) & ~(mask)), tags_lie_under_the_mask,                        \
                         "a tag has a bit outside the mask") +                                               \
             GC_REQUIRE_((varying) / GC_STEP_(varying) < 64, tags_differ_within_six_adjacent_bits,           \
                         "the tags of pointers may differ only within six adjacent bits"),                   \
    .first_ = (first), .set_ = 1 GC_EACH_(GC_TAG_BIT_, (first, varying), __VA_ARGS__),                       \
    .shift_ = (unsigned)__builtin_ctzll(GC_STEP_(varying))                                                   \
  }
/* NOLINTEND(bugprone-macro-parentheses,bugprone-sizeof-expression) */
