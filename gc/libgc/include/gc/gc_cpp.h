/* Collected objects in C++. A class that derives from `gc` is collected, and one that derives from
 * `gc_cleanup` also has its destructor run. `new (UseGC) T` collects any other. Plain `new` gives memory that
 * is not searched, unless the program links -lgccpp. */
#ifndef GC_CPP_H
#define GC_CPP_H
#include "gc.h"
#include <new>

#define GC_ATOMIC_UNCOLLECTABLE
#ifdef GC_NAMESPACE
#define GC_NS_QUALIFY(name) boehmgc::name
namespace boehmgc {
#else
#define GC_NS_QUALIFY(name) name
#endif

enum GCPlacement {
  UseGC,
#ifndef GC_NAME_CONFLICT
  GC = UseGC,
#endif
  NoGC,
  PointerFreeGC,
  PointerFreeNoGC
};

extern "C" {
typedef void (*GCCleanUpFunc)(void *object, void *data);
}

inline void *GC_new_(size_t bytes, GCPlacement where) {
  void *(*const allocate[])(size_t) = {GC_malloc, GC_malloc_uncollectable, GC_malloc_atomic,
                                       GC_malloc_atomic_uncollectable};
  void *object = allocate[where](bytes);
#if defined(__cpp_exceptions) && !defined(GC_NEW_ABORTS_ON_OOM)
  if (!object) throw std::bad_alloc();
#else
  if (!object) GC_abort_on_oom();
#endif
  return object;
}

class gc {
public:
  void *operator new(size_t bytes, GCPlacement where) { return GC_new_(bytes, where); }
  void *operator new[](size_t bytes, GCPlacement where) { return GC_new_(bytes, where); }
  void *operator new(size_t bytes) { return GC_new_(bytes, UseGC); }
  void *operator new[](size_t bytes) { return GC_new_(bytes, UseGC); }
  void *operator new(size_t, void *place) GC_NOEXCEPT { return place; }
  void *operator new[](size_t, void *place) GC_NOEXCEPT { return place; }
  void operator delete(void *object, GCPlacement) GC_NOEXCEPT { GC_free(object); }
  void operator delete[](void *object, GCPlacement) GC_NOEXCEPT { GC_free(object); }
  void operator delete(void *object) GC_NOEXCEPT { GC_free(object); }
  void operator delete[](void *object) GC_NOEXCEPT { GC_free(object); }
  void operator delete(void *, void *) GC_NOEXCEPT {}
  void operator delete[](void *, void *) GC_NOEXCEPT {}
};

class gc_cleanup : virtual public gc {
public:
  /* Where an object has several such parts, the first to be made speaks for all. */
  gc_cleanup() {
    char *start = static_cast<char *>(GC_base(this));
    if (!start) return;
    GC_finalization_proc earlier;
    void *earlier_data, *offset = reinterpret_cast<void *>(reinterpret_cast<char *>(this) - start);
    GC_register_finalizer_ignore_self(start, destroy, offset, &earlier, &earlier_data);
    if (earlier) GC_register_finalizer_ignore_self(start, earlier, earlier_data, 0, 0);
  }
  virtual ~gc_cleanup() {
    if (void *start = GC_base(this)) GC_register_finalizer_ignore_self(start, 0, 0, 0, 0);
  }

private:
  static void destroy(void *start, void *offset) {
    reinterpret_cast<gc_cleanup *>(static_cast<char *>(start) + reinterpret_cast<size_t>(offset))
        ->~gc_cleanup();
  }
};

#ifdef GC_NAMESPACE
}
#endif

inline void *operator new(size_t bytes, GC_NS_QUALIFY(GCPlacement) where,
                          GC_NS_QUALIFY(GCCleanUpFunc) finalizer = 0, void *data = 0) {
  void *object = GC_new_(bytes, where);
  if (finalizer && where == GC_NS_QUALIFY(UseGC))
    GC_register_finalizer_ignore_self(object, finalizer, data, 0, 0);
  return object;
}
inline void *operator new[](size_t bytes, GC_NS_QUALIFY(GCPlacement) where,
                            GC_NS_QUALIFY(GCCleanUpFunc) finalizer = 0, void *data = 0) {
  return operator new(bytes, where, finalizer, data);
}
inline void operator delete(void *object, GC_NS_QUALIFY(GCPlacement), GC_NS_QUALIFY(GCCleanUpFunc),
                            void *) GC_NOEXCEPT {
  GC_register_finalizer_ignore_self(object, 0, 0, 0, 0);
  GC_free(object);
}
#endif
