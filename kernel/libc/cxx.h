/* What code from a C++ compiler calls, under the names of the Itanium C++ ABI. */
#pragma once
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

typedef void destructor(void *object);

/* Both return 0 for success. An image is one module. */
int __cxa_atexit(destructor *destroy, void *object, void *module);
int __cxa_thread_atexit(destructor *destroy, void *object, void *module);
extern void *__dso_handle;

/* Destroys the calling thread's thread_local objects, last first. */
void destroy_thread_objects(void);

/* Beside each local static that needs code to initialize it. The compiler reads `done` itself. */
struct static_guard {
  atomic_uchar done;
  _Atomic uint32_t state;
};

/* Whether the caller is to initialize the object, and then release the guard. */
int __cxa_guard_acquire(struct static_guard *guard);
void __cxa_guard_release(struct static_guard *guard);

_Noreturn void __cxa_pure_virtual(void);
_Noreturn void __cxa_deleted_virtual(void);
_Noreturn void __cxa_throw_bad_array_new_length(void);

void *new_object(size_t size) __asm__("_Znwm");
void *new_array(size_t size) __asm__("_Znam");
void *new_aligned_object(size_t size, size_t alignment) __asm__("_ZnwmSt11align_val_t");
void *new_aligned_array(size_t size, size_t alignment) __asm__("_ZnamSt11align_val_t");
void delete_object(void *block) __asm__("_ZdlPv");
void delete_array(void *block) __asm__("_ZdaPv");
void delete_sized_object(void *block, size_t size) __asm__("_ZdlPvm");
void delete_sized_array(void *block, size_t size) __asm__("_ZdaPvm");
void delete_aligned_object(void *block, size_t alignment) __asm__("_ZdlPvSt11align_val_t");
void delete_aligned_array(void *block, size_t alignment) __asm__("_ZdaPvSt11align_val_t");
void delete_sized_aligned_object(void *block, size_t size,
                                 size_t alignment) __asm__("_ZdlPvmSt11align_val_t");
void delete_sized_aligned_array(void *block, size_t size, size_t alignment) __asm__("_ZdaPvmSt11align_val_t");
