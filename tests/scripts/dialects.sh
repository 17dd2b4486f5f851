# The public headers under each standard of C, and in C++.
. tests/tap.sh
cc=$PWD/qemu/cc run=$PWD/qemu/run programs=$PWD/tests/programs
headers=$(find gc/include kernel/include/bellows kernel/libc/include kernel/libc/portable -name '*.h' \
  ! -name 'gc_*' | sed -E 's,.*/(include|portable)/,,')
cd "$scratch" || exit
boot() { "$run" --timeout 30 heap=32M --image "$@"; }

# strictly STANDARD ARGUMENT...
strictly() {
  case $1 in *++*) language=c++ ;; *) language=c ;; esac
  standard=$1
  shift
  "$cc" -x $language -std="$standard" -O2 -pedantic-errors -Wall -Wextra -Werror "$@"
}

for header in $headers; do
  printf '#include <%s>\nextern int something;\n' "$header" >"alone-$(echo "$header" | tr / -).c"
done
cat alone-*.c >together.c
for standard in c89 c++98; do
  tap_ok "each header stands alone in $standard" strictly "$standard" -fsyntax-only alone-*.c
done
for standard in c89 gnu89 c99 c11 c17 c2x c++98 c++11 c++17 c++20; do
  tap_ok "the headers and their macros compile as $standard" \
    strictly "$standard" -fsyntax-only together.c "$programs/any_language.c"
done
for standard in c89 c++11; do
  strictly "$standard" "$programs/any_language.c" -o plain
  tap_run "the $standard program keeps its objects" 0 '^328 in a struct row$' boot plain start=8 stress=1
  strictly "$standard" --barriers "$programs/any_language.c" -o barriers
  tap_run 'also with barriers' 0 '^327 in a struct row$' boot barriers collector=refcount
done

printf '#include <stdio.h>\nint getline(char line[], int limit);\nFILE file;\n' >own.c
tap_ok 'C89 may have its own getline, and a FILE' strictly c89 -fsyntax-only own.c
cat >wrong.c <<'END'
#include <bellows/gc.h>
struct pair { gc_header header; int number; };
const struct gc_type pair_type = GC_TYPE(struct pair, number);
END
tap_run 'C refuses a field that is no pointer' 1 'a named field is not a pointer' strictly c89 -c wrong.c
tap_run 'and so does C++' 1 'error: .named_fields_are_pointers' strictly c++11 -c wrong.c
# refused WHAT DECLARATION C-MESSAGE C++-RULE
refused() {
  printf '#include <bellows/gc.h>\nstruct pair { gc_header header; void *car; };\n%s\n' "$2" >wrong.c
  tap_run "C refuses $1" 1 "$3" strictly c89 -c wrong.c
  tap_run 'and so does C++' 1 "error: .$4" strictly c++11 -c wrong.c
}
refused 'a tag in the address' 'struct gc_tagging t = GC_TAGGING(15, 1);' 'only bits 0 to 2 and 47' the_mask_leaves
refused 'a tag beside its mask' 'struct gc_tagging t = GC_TAGGING(3, 1, 5);' 'a bit outside the mask' tags_lie_under
refused 'tags far apart' 'struct gc_tagging t = GC_TAGGING(~GC_ADDRESS_BITS, 1, UINT64_C(1) << 63);' \
  'within six adjacent bits' tags_differ
refused 'a field of both kinds' \
  'struct gc_tagging t = GC_TAGGING(1, 1); struct gc_type u = GC_TAGGED_TYPE(struct pair, &t, (car), car);' \
  'both as a value and as a pointer' no_field_is_in_both

tap_ok 'C++ with objects links' "$cc" -std=c++17 -O2 "$programs/objects.cpp" -o objects
tap_equal 'they are made and destroyed in order' "$(boot objects | paste -s -d ' ')" \
  '+global +local +own -own +new -new +own 2 2 0 o -own atexit -local -global -many'
tap_done
