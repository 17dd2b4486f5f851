/* Part of <gc/gc.h>, where GC_THREADS is defined. These forms keep a thread's argument alive until it starts,
 * and its result until it is joined. */
#ifndef GC_PTHREAD_REDIRECTS_H
#define GC_PTHREAD_REDIRECTS_H
#include "gc.h"
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>

#ifdef __cplusplus
extern "C" {
#endif
int GC_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*function)(void *),
                      void *argument);
int GC_pthread_join(pthread_t thread, void **result);
int GC_pthread_detach(pthread_t thread);
int GC_pthread_cancel(pthread_t thread);
void GC_pthread_exit(void *result) __attribute__((__noreturn__));
int GC_pthread_sigmask(int how, const __sigset_t *set, __sigset_t *old_set);
void *GC_dlopen(const char *path, int mode);
#ifdef __cplusplus
}
#endif

#ifndef GC_NO_THREAD_REDIRECTS
#define pthread_create GC_pthread_create
#define pthread_join GC_pthread_join
#define pthread_detach GC_pthread_detach
#define pthread_exit GC_pthread_exit
#endif
#endif
