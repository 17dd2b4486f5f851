/* C11 threads. The calls that may wait are safepoints: see docs/porting.md. */
#pragma once
#include <bellows/language.h>
#include <stdint.h>
#include <time.h>

BELLOWS_BEGIN_

#ifdef BELLOWS_HOSTED
/* The host's C library has functions of these names. */
#define thrd_create bellows_thrd_create
#define thrd_current bellows_thrd_current
#define thrd_equal bellows_thrd_equal
#define thrd_detach bellows_thrd_detach
#define thrd_join bellows_thrd_join
#define thrd_exit bellows_thrd_exit
#define thrd_sleep bellows_thrd_sleep
#define thrd_yield bellows_thrd_yield
#define mtx_init bellows_mtx_init
#define mtx_destroy bellows_mtx_destroy
#define mtx_lock bellows_mtx_lock
#define mtx_timedlock bellows_mtx_timedlock
#define mtx_trylock bellows_mtx_trylock
#define mtx_unlock bellows_mtx_unlock
#define cnd_init bellows_cnd_init
#define cnd_destroy bellows_cnd_destroy
#define cnd_signal bellows_cnd_signal
#define cnd_broadcast bellows_cnd_broadcast
#define cnd_wait bellows_cnd_wait
#define cnd_timedwait bellows_cnd_timedwait
#define tss_create bellows_tss_create
#define tss_delete bellows_tss_delete
#define tss_get bellows_tss_get
#define tss_set bellows_tss_set
#define call_once bellows_call_once
#endif

#ifndef __cplusplus
#define thread_local _Thread_local
#endif
#define TSS_DTOR_ITERATIONS 4
#define ONCE_FLAG_INIT                                                                                       \
  { 0 }

enum { thrd_success, thrd_busy, thrd_error, thrd_nomem, thrd_timedout };
enum { mtx_plain = 0, mtx_recursive = 1, mtx_timed = 2 };

typedef struct bellows_thrd *thrd_t;
typedef int (*thrd_start_t)(void *);
typedef uint64_t tss_t;
typedef void (*tss_dtor_t)(void *);

/* The members are private. All zero is an unlocked plain mutex, and a condition without waiters. */
typedef struct {
  BELLOWS_ATOMIC_(uint32_t) state;
  uint32_t type;
  BELLOWS_ATOMIC_(uintptr_t) owner;
  uint64_t depth, vain_signals, vain_since_ns;
  BELLOWS_ATOMIC_(struct bellows_waiter *) first;
} mtx_t;

typedef struct {
  BELLOWS_ATOMIC_(struct bellows_waiter *) first;
} cnd_t;

typedef struct {
  BELLOWS_ATOMIC_(uint32_t) state;
} once_flag;

int thrd_create(thrd_t *thread, thrd_start_t function, void *argument);
thrd_t thrd_current(void);
int thrd_equal(thrd_t left, thrd_t right);
int thrd_detach(thrd_t thread);
int thrd_join(thrd_t thread, int *result);
BELLOWS_NORETURN_ void thrd_exit(int result);
int thrd_sleep(const struct timespec *duration, struct timespec *remaining);
void thrd_yield(void);

int mtx_init(mtx_t *mutex, int type);
void mtx_destroy(mtx_t *mutex);
int mtx_lock(mtx_t *mutex);
int mtx_timedlock(mtx_t *__restrict mutex, const struct timespec *__restrict deadline);
int mtx_trylock(mtx_t *mutex);
int mtx_unlock(mtx_t *mutex);

int cnd_init(cnd_t *condition);
void cnd_destroy(cnd_t *condition);
int cnd_signal(cnd_t *condition);
int cnd_broadcast(cnd_t *condition);
int cnd_wait(cnd_t *condition, mtx_t *mutex);
int cnd_timedwait(cnd_t *__restrict condition, mtx_t *__restrict mutex,
                  const struct timespec *__restrict deadline);

int tss_create(tss_t *key, tss_dtor_t destructor);
void tss_delete(tss_t key);
void *tss_get(tss_t key);
int tss_set(tss_t key, void *value);

void call_once(once_flag *flag, void (*function)(void));

BELLOWS_END_
