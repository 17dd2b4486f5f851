# Usage: posix_same.sh calls|lua|sqlite|threads
# Links the same objects for Linux and for Bellows. Both must print the same, on any number of CPUs.
. tests/tap.sh
tree=$PWD
compiler='gcc -D_GNU_SOURCE' cpu_counts='1 2 8'
case $1 in
calls) sources='calls/*.c' libraries=-lm ;;
lua) sources=lua.c libraries='-l:liblua5.4.a -lm' ;;
sqlite) sources=sqlite.c libraries='-l:libsqlite3.a -lm' ;;
threads) sources=threads.cpp libraries='' compiler='g++ -fnon-call-exceptions' ;;
esac
cd "$scratch" && mkdir files && cp "$tree/tests/posix/program.lua" files && cp -r files linux || exit
printf 'a\004\r\n\377' >input
arguments() { if [ "$1" = lua ]; then shift && "$@" program.lua; else shift && "$@" '' 'two words'; fi; }

# shellcheck disable=SC2086 # lists of words
build() {
  $compiler -O1 -Wall -Wextra -Werror -c "$tree"/tests/posix/$sources && $compiler ./*.o $libraries -o program &&
    "$tree/qemu/cc" --posix ./*.o $libraries -o release.elf 2>warnings &&
    "$tree/qemu/cc" --posix --checked ./*.o $libraries -o checked.elf 2>warnings
}
tap_ok 'it builds for both' build || cat warnings

(cd linux && WORD='a, b=c' arguments "$1" ../program <../input >../expected)
tap_ok 'on Linux it runs to its end' grep -qx "done" expected
for cpus in $cpu_counts; do
  if [ "$cpus" = 2 ]; then image=checked.elf; else image=release.elf; fi
  arguments "$1" "$tree/qemu/run" --timeout 100 --cpus "$cpus" --memory 256M --image $image --files files \
    --env 'WORD=a, b=c' -- <input >actual 2>errors
  tap_equal "on $cpus CPUs it succeeds" $? 0 || cat errors
  tap_ok "on $cpus CPUs it prints the same" diff -a expected actual
done
tap_done
