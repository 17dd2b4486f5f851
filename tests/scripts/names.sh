# Usage: tests/scripts/names.sh VARIANT [CC]
# Lists the symbols that a program's link sees. CC is an installed bellows-cc, of this tree's sources.
. tests/tap.sh
export LC_ALL=C
variant=$1 cc=${2:-$PWD/qemu/cc} tree=$PWD
root=$(readlink -f "$cc")
root=${root%/*/*}
cd "$scratch" || exit
compile() { "$cc" --variant="$variant" -w "$@"; }

# Names that start with two underscores, or one and a capital, are reserved by C.
names() { nm "$@" | awk 'NF > 1 && $NF ~ /^[A-Za-z][A-Za-z_0-9]*$/ && $NF != "main" { print $NF }' | sort -u; }

(cd "$root" && find gc/include kernel/include/bellows kernel/libc/include kernel/libc/portable -name '*.h') |
  sed -E 's,.*/(include|portable)/(.*),#include <\2>,' >headers.h
echo 'int main(void) { return 0; }' >empty.c
compile empty.c -o empty.elf
names --extern-only "$root/build/$variant/bellows.o" empty.elf >visible
{ cat headers.h && sed 's/.*/__typeof__(\&&) try_&;/' visible; } >declared.c
tap_ok "a public header declares each of the $(wc -l <visible) visible names" compile -fsyntax-only declared.c

compile -fsyntax-only -aux-info functions -x c - <headers.h
sed -En 's/.*\*\/ extern [^(]*[ *]([A-Za-z][A-Za-z_0-9]*) \(.*/\1/p' functions | sort -u >declared
tap_ok 'printf is among the functions that the headers declare' grep -qx printf declared
tap_equal 'and each of those is visible' "$(comm -23 declared visible)" ''

# Every other name of the library is a variable here, and so is every public one, but for those that this program
# uses, the thread-local ones and malloc's family.
names "$tree/build/$variant/libbellows.a" |
  grep -vxE 'printf|gc_collect|gc_.*_|errno|bellows_scope_top|malloc|calloc|realloc|aligned_alloc|posix_memalign|free' >taken
{
  sed 's/.*/long own_& __asm__("&") = 7;/' taken
  echo 'static long *const __all[] = {' && sed 's/.*/\&own_&,/' taken && echo '};'
  cat <<'END'
int printf(const char *, ...);
void gc_collect(void);
int main(void) {
  int kept = 0;
  gc_collect();
  for (unsigned i = 0; i < sizeof __all / sizeof *__all; i++) kept += *__all[i] == 7;
  printf("%d kept\n", kept);
}
END
} >all.c
count=$(grep -c '^long own_' all.c)
tap_ok "a program may define $count of the library's names" compile all.c -o all.elf
tap_ok 'which is most of them' test "$count" -gt 1000
tap_run 'and the library leaves them alone' 0 "^$count kept\$" \
  "$tree/qemu/run" --timeout 30 --image all.elf heap=32M log=gc report=json noise=0

cat >malloc.c <<'END'
#include <stdio.h>
#include <string.h>
static _Alignas(16) char arena[1 << 20];
static size_t used;
void *malloc(size_t size) { return used += (size + 15) / 16 * 16, arena + sizeof arena - used; }
void free(void *block) {}
int main(void) { puts((size_t)(strdup("text") - arena) < sizeof arena ? "own" : "other"); }
END
compile -fno-builtin malloc.c -o malloc.elf
tap_run "a program's malloc serves the library too" 0 '^own$' "$tree/qemu/run" --timeout 30 --image malloc.elf heap=32M
tap_done
