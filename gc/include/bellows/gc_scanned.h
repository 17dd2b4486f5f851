/* Part of <bellows/gc.h>: the fast paths with scanned roots, where a thread may be stopped between any two
 * instructions. Names that end in an underscore are private. */
#pragma once
#include <bellows/gc.h>

#ifdef BELLOWS_SCANNED_ROOTS

/* An allocation is a sequence that takes effect with its last instruction, the store of the cursor. The
 * kernel finds it in a table, and sends a thread that it interrupts inside back to the start. So the
 * collector never sees half an object, and all the zeroing belongs in the sequence. Without room its result
 * is NULL: gcc 12 loses the other path of an `asm goto` that has outputs. */
/* clang-format off */
#define GC_SEQUENCE_(end, zeroing)                                                                           \
  "1: xorl %k[object], %k[object]\n"                                                                         \
  "movq %[cursor], %[start]\n"                                                                               \
  "leaq " end ", %[next]\n"                                                                                  \
  "cmpq %[limit], %[next]\n"                                                                                 \
  "ja 2f\n"                                                                                                  \
  zeroing                                                                                                    \
  "movq %[type], (%[start])\n"                                                                               \
  "movq %[start], %[object]\n"                                                                               \
  "movq %[next], %[cursor]\n"                                                                                \
  "2: .pushsection .bellows.sequences, \"aw?\"\n"                                                            \
  ".long 1b, 2b\n"                                                                                           \
  ".popsection"                                                                                              \
  : [object] "=&r"(object), [start] "=&r"(start), [next] "=&r"(next), [cursor] "+m"(gc_buffer_.cursor)       \
  : [limit] "m"(gc_buffer_.limit), [type] "re"(type), [second] "re"(tailed ? length : 0),

#define GC_ZERO_UNROLLED_                                                                                    \
  ".if %c[bytes] > 8\n"                                                                                      \
  "movq %[second], 8(%[start])\n"                                                                            \
  ".endif\n"                                                                                                 \
  ".irp offset, 16, 24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120\n"                                 \
  ".if %c[bytes] > \\offset\n"                                                                               \
  "movq $0, \\offset(%[start])\n"                                                                            \
  ".endif\n"                                                                                                 \
  ".endr\n"

#define GC_ZERO_IN_LOOP_                                                                                     \
  "movq %[bytes], %[object]\n"                                                                               \
  "3: subq $16, %[object]\n"                                                                                 \
  "movq $0, (%[start], %[object])\n"                                                                         \
  "movq $0, 8(%[start], %[object])\n"                                                                        \
  "cmpq $16, %[object]\n"                                                                                    \
  "ja 3b\n"                                                                                                  \
  "movq %[second], 8(%[start])\n"

GC_INLINE_ void *gc_bump_(const struct gc_type *type, size_t bytes, bool tailed, size_t length) {
  void *object = NULL, *result;
  uintptr_t start, next;
  if (__builtin_constant_p(bytes) && bytes <= 128)
    __asm__ __volatile__ __inline__(GC_SEQUENCE_("%c[bytes](%[start])", GC_ZERO_UNROLLED_) [bytes] "i"(bytes));
  else if (bytes >= 16 && bytes <= 512) /* past this the library's zeroing is quicker */
    __asm__ __volatile__ __inline__(GC_SEQUENCE_("(%[start], %[bytes])", GC_ZERO_IN_LOOP_) [bytes] "r"(bytes));
  if (__builtin_expect(!object, 0)) object = gc_alloc(type, length, 0);
  /* A variable that is set only once, or -Wclobbered names `object` in callers of setjmp. */
  __asm__ __inline__("" : "=r"(result) : "0"(object));
  return result;
}
/* clang-format on */

/* The slot is cleared before the top passes it, and filled after. Until then the object is in a register. */
GC_INLINE_ void *gc_root(const void *object) {
  volatile uintptr_t *top = &bellows_scope_top;
  const void *volatile *slot = (const void *volatile *)*top;
  *slot = NULL;
  *top = (uintptr_t)(slot + 1);
  *slot = object;
  __asm__ volatile("" ::: "memory");
  return (void *)(uintptr_t)slot;
}

/* The compiler must not read a slot after the top has dropped below it. */
GC_INLINE_ void gc_end_scope_(const uintptr_t *top) {
  __asm__ volatile("" ::: "memory");
  bellows_scope_top = *top;
}

#endif
