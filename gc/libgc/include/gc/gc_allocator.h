/* Allocators for the containers of C++. What gc_allocator gives is collected. What traceable_allocator gives
 * is searched for pointers, and lives until it is deallocated. */
#ifndef GC_ALLOCATOR_H
#define GC_ALLOCATOR_H
#include "gc.h"
#include <new>

/* Numbers hold no pointers; GC_DECLARE_PTRFREE(T); says the same of T. */
template <class T> struct GC_is_atomic_ { static const bool value = false; };
#define GC_DECLARE_PTRFREE(T)                                                                                \
  template <> struct GC_is_atomic_<T> { static const bool value = true; }
GC_DECLARE_PTRFREE(char);
GC_DECLARE_PTRFREE(signed char);
GC_DECLARE_PTRFREE(unsigned char);
GC_DECLARE_PTRFREE(short);
GC_DECLARE_PTRFREE(unsigned short);
GC_DECLARE_PTRFREE(int);
GC_DECLARE_PTRFREE(unsigned);
GC_DECLARE_PTRFREE(long);
GC_DECLARE_PTRFREE(unsigned long);
GC_DECLARE_PTRFREE(float);
GC_DECLARE_PTRFREE(double);
GC_DECLARE_PTRFREE(long double);

inline void *GC_allocate_items_(size_t count, size_t item_bytes, void *(*allocate)(size_t)) {
  void *items = count > size_t(-1) / item_bytes ? 0 : allocate(count * item_bytes);
#if defined(__cpp_exceptions) && !defined(GC_NEW_ABORTS_ON_OOM)
  if (!items) throw std::bad_alloc();
#else
  if (!items) GC_abort_on_oom();
#endif
  return items;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names */
#define GC_DEFINE_ALLOCATOR_(name, for_atomic, for_others)                                                   \
  template <class T> class name {                                                                            \
  public:                                                                                                    \
    typedef T value_type;                                                                                    \
    typedef T *pointer;                                                                                      \
    typedef size_t size_type;                                                                                \
    template <class U> struct rebind { typedef name<U> other; };                                             \
    name() {}                                                                                                \
    template <class U> name(const name<U> &) {}                                                              \
    T *allocate(size_t count, const void * = 0) {                                                            \
      return static_cast<T *>(                                                                               \
          GC_allocate_items_(count, sizeof(T), GC_is_atomic_<T>::value ? for_atomic : for_others));          \
    }                                                                                                        \
    void deallocate(T *items, size_t) { GC_free(items); }                                                    \
    template <class U> bool operator==(const name<U> &) const { return true; }                               \
    template <class U> bool operator!=(const name<U> &) const { return false; }                              \
  }
/* NOLINTEND(bugprone-macro-parentheses) */
GC_DEFINE_ALLOCATOR_(gc_allocator, GC_malloc_atomic, GC_malloc);
GC_DEFINE_ALLOCATOR_(gc_allocator_ignore_off_page, GC_malloc_atomic_ignore_off_page,
                     GC_malloc_ignore_off_page);
GC_DEFINE_ALLOCATOR_(traceable_allocator, GC_malloc_uncollectable, GC_malloc_uncollectable);
#endif
