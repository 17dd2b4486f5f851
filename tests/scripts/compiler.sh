# bellows-cc in gcc's place.
. tests/tap.sh
cc=$PWD/qemu/cc run=$PWD/qemu/run example=$PWD/docs/example.c
cd "$scratch" || exit
boot() { "$run" --timeout 30 heap=32M --image "$@"; }

mkdir include
echo 'double side(double area);' >include/side.h
cat >side.c <<'END'
#include "side.h"
#include <math.h>
double side(double area) { return sqrt(area); }
END
cat >main.c <<'END'
#include "side.h"
#include <stdio.h>
int main(void) { printf("%s %.2f\n", WORD, side(6.25)); }
END
cat >Makefile <<'END'
CFLAGS = -O2 -Wall -Werror -fPIC -fstack-protector-strong -pthread -MMD -I include -DWORD='"a side:"'
LDLIBS = -L. -lside -lm -lpthread
main: main.o | libside.a
libside.a: side.o ; ar rc $@ $^
END
tap_ok 'it works as CC in a Makefile' make -s CC="'$cc'"
tap_run 'that image boots, and main returns 0 at its end' 0 '^a side: 2.50$' boot main
tap_ok '-MMD names the headers' grep -q include/side.h main.d

cp side.c "l'aire, à côté.c"
tap_ok 'it compiles and links several files at once' "$cc" -Iinclude "-DWORD=\"it's\"" main.c "l'aire, à côté.c" -lm
tap_run 'the image is a.out by default' 0 "^it's 2.50$" boot a.out

cat >names.c <<'END'
#include <stdio.h>
int gc_start = 1, cpu_count = 2, frame_allocate = 3;
int atoi(const char *text) { return *text; }
int main(void) { printf("%d\n", gc_start + cpu_count + frame_allocate + atoi("d")); }
END
tap_ok "a program may reuse the library's names" "$cc" -x c - -onames <names.c
tap_run 'and gets its own' 0 '^106$' boot names

tap_ok '--checked builds the example' "$cc" --checked -O2 "$example" -o checked
tap_run 'the checked example boots' 0 '^393213$' boot checked

cat >wide.c <<END
#include <bellows/gc.h>
struct wide { gc_header header; void $(seq -s, -f '*f%g' 1024); };
static const struct gc_type wide_type = GC_TYPE(struct wide, $(seq -s, -f 'f%g' 1024));
int main(void) {
  GC_SCOPE;
  struct wide **wide = gc_root(gc_new(&wide_type));
  struct gc_bytes *bytes = gc_new_bytes(42);
  (*wide)->f1024 = bytes;
  gc_collect();
  return (int)((struct gc_bytes *)(*wide)->f1024)->length;
}
END
# The limit, in KiB, fails a GC_TYPE that scans its own expansion again and again.
tap_ok 'a type with 1,024 fields compiles as strict C11' \
  sh -c 'ulimit -v 1000000 && "$@"' sh "$cc" -std=c11 -pedantic -Wall -Wextra -Werror wide.c -o wide
tap_run 'and its last field is traced' 42 'accel=' boot wide

echo 'int absent(void); int main(void) { return absent(); }' >broken.c
tap_run 'a missing function fails the link by name' 1 'undefined reference to .absent' "$cc" broken.c -o broken
tap_ok 'and leaves no image' test ! -e broken
echo '#include <sys/socket.h>' >broken.c
tap_run "the host's headers are out of reach" 1 'sys/socket.h: No such file' "$cc" -c broken.c
tap_run 'a source is never overwritten' 2 'is one of the sources' "$cc" main.c -o ./main.c
tap_run '-shared is refused' 2 'shared is not possible' "$cc" -shared side.o
tap_run 'a flag without its value is refused' 2 '-o needs a value' "$cc" main.c -o

# ---- Linking ----

tap_ok '-r joins objects' "$cc" -r main.o side.o -lm -o both.o
tap_run 'into an object' 0 'Type: +REL' readelf -h both.o
tap_equal 'that has nothing of the library' "$(nm both.o | awk '$NF == "printf" { print $1 }')" U
ar rc libboth.a both.o
tap_ok 'main may come from an archive in LIBRARY_PATH' env LIBRARY_PATH="$PWD" "$cc" -lboth -o joined
tap_run 'and that image boots' 0 '^a side: 2.50$' boot joined

echo 'int main(void) { return *(volatile int *)8; }' >crash.c
tap_ok '-s links' "$cc" -g -s -Wl,--gc-sections crash.c -o stripped
tap_equal 'an image without symbols or debug information' "$(readelf -S stripped | grep -c -e symtab -e debug)" 0
tap_run 'whose panics still name functions' 70 '^panic: .* in main$' boot stripped

# The host's libresolv.a comes with its C library.
tap_run "the host's libraries are not found" 1 "note: the host's libraries are not searched" "$cc" both.o -lresolv
tap_equal 'nor offered' "$("$cc" -print-file-name=libresolv.a; "$cc" -print-search-dirs | grep -c '^libraries:.*=/usr/lib/gcc')" \
  "$(printf 'libresolv.a\n0')"
host=$(gcc -print-file-name=libresolv.a)
tap_run 'one that is named by its path brings a warning' 0 "warning: .*libresolv.a is the host's" "$cc" both.o "$host"
tap_run 'or by its folder' 0 "warning: .*libresolv.a is the host's" "$cc" both.o -L"${host%/*}" -lresolv
tap_run 'also under -r' 0 "warning: .*libresolv.a is the host's" "$cc" -r side.o "$host" -o partial.o
tap_equal 'the usual flags and libraries bring none' \
  "$("$cc" both.o -L"${host%/*}" -lc -lm -lpthread -lrt -ldl -latomic -lgcc -pthread -static -rdynamic -pie -flto 2>&1)" ''
echo 'char fork(void); int main(void) { return fork(); }' >probe.c
tap_run "configure's probe for a missing function fails" 1 'undefined reference to .fork' "$cc" probe.c -lc -o /dev/null

# ---- What build systems ask ----

echo "-Iinclude '-DWORD=\"from a file\"' main.c -x c \"l'aire, à côté.c\" -lm -o 'an image'" >arguments
tap_ok 'a response file may hold everything' "$cc" @arguments
tap_run 'and its image boots' 0 '^from a file 2.50$' boot 'an image'
echo '-r side.o -o partial.o' >arguments
"$cc" @arguments
tap_run '-r too' 0 'Type: +REL' readelf -h partial.o
tap_equal '-E names the target' "$(echo __bellows__ __linux__ | "$cc" -E -P -)" '1 1'
tap_equal '-MM lists the headers' "$("$cc" -MM -Iinclude side.c)" 'side.o: side.c include/side.h'
"$cc" -MD crash.c -o crash
tap_ok '-MD works while linking' grep -q '^crash: crash.c' crash.d
tap_run '-S stops at assembly' 0 '^main:' "$cc" -S crash.c -o -
tap_run '--version is answered' 0 '^gcc' "$cc" --version
tap_run 'and -v' 0 '^gcc version' "$cc" -v
tap_run "and the linker's --version" 0 '^GNU ld' "$cc" -Wl,--version
tap_ok '-print-libgcc-file-name names a file' test -f "$("$cc" -print-libgcc-file-name)"
tap_done
