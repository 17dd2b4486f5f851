# Installs from the source package and from a git clone, deletes the source, and uses what was installed.
. tests/tap.sh
unset MAKEFLAGS MAKELEVEL
quietly() { "$@" >"$scratch/log" 2>&1 || { tail -n 20 "$scratch/log" | sed 's/^/# /' && false; }; }
fails() { ! "$@"; }

tap_ok 'make dist writes a package' quietly make dist
tar -xzf "$(sed -n 's/^Wrote //p' "$scratch/log")" -C "$scratch"
cp docs/example.c "$scratch"

# The clone's origin holds the tree as it is now, committed or not, less what .gitignore hides.
tree=$PWD
cd "$scratch" || exit
git init -q --bare origin.git
git --git-dir=origin.git --work-tree="$tree" add --all
git --git-dir=origin.git --work-tree="$tree" -c user.name=test -c user.email=test@example.org commit -q -m 'The tree'
git clone -q "file://$scratch/origin.git" clone
mv bellows-* package

tap_ok 'the package can make a package, without git' quietly make -C package dist
tap_ok 'the package installs' quietly make -C package install PREFIX="$scratch/from package"
# One variant is enough the second time.
tap_ok 'the clone installs into DESTDIR' \
  quietly make -C clone install DESTDIR="$scratch/stage" PREFIX=/opt/bellows VARIANTS=release
mv stage/opt/bellows 'from clone'
rm -rf package clone origin.git

tap_ok 'no installed file names the folder it was built in' fails grep -rlF "$scratch" 'from package' 'from clone'
tap_ok 'both builds are the same, byte for byte' diff -r -x checked 'from package' 'from clone'
tap_ok 'the public header is in include/' test -f 'from package/include/bellows/gc.h'

installed() { PATH="$scratch/from $source/bin:$PATH" "$@"; }
for source in package clone; do
  tap_run "from the $source, a workload runs" 0 '"workload": ?"moose"' \
    installed bellows-run --timeout 60 moose heap=32M noise=0 report=json
  cp output moose.log
  tap_run "from the $source, bellows-report reads its log" 0 '<html' installed bellows-report moose.log
  tap_ok "from the $source, the example builds" installed bellows-cc example.c -o $source.elf
  tap_run "from the $source, the example boots" 0 '^393213$' \
    installed bellows-run --timeout 60 --image $source.elf heap=32M
done
tap_ok 'it builds on the C library of the toolchain too' installed bellows-cc --posix example.c -o posix.elf
tap_run 'and boots so' 0 '^393213$' installed bellows-run --timeout 60 --image posix.elf heap=32M
cat >boehm.c <<'END'
#include <gc.h>
int main(void) {
  for (int i = 0; i < 100000; i++)
    if (!GC_MALLOC(1000)) return 1;
}
END
tap_ok "a client of -lgc builds" installed bellows-cc --posix -MD -MF boehm.d boehm.c -lgc -o boehm.elf
tap_ok 'with the installed headers' grep -q 'lib/bellows/gc/libgc/include/gc/gc.h' boehm.d
tap_run 'and is collected' 0 'GC\(1\) Concurrent Mark' installed bellows-run --timeout 60 --image boehm.elf heap=32M log=gc
in_tree() (cd "$tree" && "$@")
for variant in release checked; do
  tap_ok "the installed $variant library shows no internal name" \
    quietly in_tree sh tests/scripts/names.sh $variant "$scratch/from package/bin/bellows-cc"
done
tap_run 'the example boots by UEFI too' 0 '^393213$' installed bellows-run --timeout 60 --uefi --image clone.elf heap=32M

touch 'from package/bin/other'
quietly make -C "$tree" uninstall PREFIX="$scratch/from package"
tap_equal 'uninstall removes its own files and no others' "$(find 'from package' ! -type d)" 'from package/bin/other'
tap_done
