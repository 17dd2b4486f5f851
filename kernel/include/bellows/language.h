/* Lets the public headers serve every C from C89 on, and C++. Its names are private. For the same reason the
 * headers write __inline__, __restrict and __thread, and declare no variable in a for statement. */
#pragma once

#define BELLOWS_NORETURN_ __attribute__((__noreturn__))

#ifdef __cplusplus
#define BELLOWS_BEGIN_ extern "C" {
#define BELLOWS_END_ }
#define BELLOWS_AUTO_ auto
#define BELLOWS_ATOMIC_(type) type /* only the library touches such a member, and it is C */
#else
#define BELLOWS_BEGIN_
#define BELLOWS_END_
#define BELLOWS_AUTO_ __auto_type
#define BELLOWS_ATOMIC_(type) _Atomic(type)
#endif
