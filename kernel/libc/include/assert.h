/* No include guard: each inclusion follows the current NDEBUG. */
#include <bellows/language.h>

#undef assert
#ifdef NDEBUG
#define assert(...) ((void)0)
#else
#define assert(...)                                                                                          \
  ((__VA_ARGS__) ? (void)0 : bellows_assert_failed(#__VA_ARGS__, __FILE__, __LINE__, __extension__ __func__))
#endif

#ifndef __cplusplus
#define static_assert _Static_assert
#endif

BELLOWS_BEGIN_

BELLOWS_NORETURN_ void bellows_assert_failed(const char *condition, const char *file, int line,
                                             const char *function);

BELLOWS_END_
