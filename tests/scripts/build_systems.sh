# A project with a library, built by a configure script and by CMake as docs/command-line.md says.
. tests/tap.sh
unset MAKEFLAGS MAKELEVEL
root=$PWD
cd "$scratch" || exit
quietly() { "$@" >log 2>&1 || { tail -n 20 log | sed 's/^/# /' && false; }; }

echo 'int twice(int number) { return 2 * number; }' >twice.c
cat >main.c <<'END'
#include "config.h"
#include <stdio.h>
int twice(int number);
int main(int argc, char **argv) {
#if defined HAVE_FORK || defined HAVE_UNISTD_H || defined HAVE_LIBRESOLV || !defined HAVE_STRNDUP
  puts("a probe went wrong");
#else
  printf("%d %s\n", twice(SIZEOF_LONG), argv[argc - 1]);
#endif
  return 0;
}
END

cat >configure.ac <<'END'
AC_INIT([probe], [1])
AC_PROG_CC
AC_CHECK_FUNCS([fork strndup])
AC_CHECK_LIB([resolv], [main])
AC_CHECK_SIZEOF([long])
AC_CONFIG_HEADERS([config.h])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
END
printf 'CC = @CC@\nCFLAGS = @CFLAGS@\nLDLIBS = @LIBS@\nmain: main.o twice.o\n' >Makefile.in
autoheader && autoconf
tap_ok 'configure runs' quietly ./configure --host=x86_64-elf CC="$root/qemu/cc"
tap_ok 'its Makefile builds' quietly make
tap_run 'and its answers are right' 0 '^16 word$' "$root/qemu/run" --timeout 30 --image main heap=32M -- word
rm -f config.h

printf '#cmakedefine %s\n' HAVE_FORK HAVE_UNISTD_H HAVE_LIBRESOLV HAVE_STRNDUP 'SIZEOF_LONG @SIZEOF_LONG@' >config.cmake
echo 'extern "C" int twice(int number) { return *new int(2) * number; }' >twice.cpp
cat >CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.13)
project(probe C CXX)
include(CheckFunctionExists)
include(CheckTypeSize)
check_function_exists(fork HAVE_FORK)
check_function_exists(strndup HAVE_STRNDUP)
check_type_size(long SIZEOF_LONG)
find_library(HAVE_LIBRESOLV resolv)
configure_file(config.cmake config.h)
add_library(twice twice.cpp)
add_executable(main main.c)
target_include_directories(main PRIVATE ${CMAKE_BINARY_DIR})
target_link_libraries(main twice m)
enable_testing()
add_test(NAME boots COMMAND main "two words")
set_tests_properties(boots PROPERTIES PASS_REGULAR_EXPRESSION "16 two words" TIMEOUT 60)
END
tap_ok 'CMake configures' quietly cmake -B out -DCMAKE_TOOLCHAIN_FILE="$root/qemu/toolchain.cmake"
tap_ok 'builds' quietly cmake --build out
tap_run 'and its test boots the image' 0 '^100% tests passed, 0 tests failed out of 1$' ctest --test-dir out --output-on-failure
tap_done
