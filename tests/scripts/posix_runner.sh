# Usage: posix_runner.sh files|endings|heap
# What a --posix program gets from qemu/run, and what it gives back.
. tests/tap.sh
tree=$PWD
cd "$scratch" || exit
tap_ok 'the probe builds' \
  "$tree/qemu/cc" --posix --checked -D_GNU_SOURCE -O2 -Wall -Wextra -Werror "$tree/tests/posix/probe.c" -o probe.elf
run() { "$tree/qemu/run" --timeout 100 --memory 96M --image probe.elf "$@"; }

files() {
  mkdir -p in/folder/deep out outside
  echo secret >outside/secret
  echo inner >in/folder/deep/file
  echo same >in/same
  head -c 1000000 /dev/urandom >in/random
  truncate -s 20G in/vast
  mkfifo in/pipe
  ln -s "$scratch/outside/secret" in/absolute
  ln -s ../outside in/relative
  ln -s /../../folder/deep in/inward

  tap_equal 'links in --files lead only to the copy, and a pipe is left out' \
    "$(run --files in -- files copy absolute a copy relative/secret b copy ../outside/secret c copy pipe d \
      copy inward/file /dev/stdout 2>/dev/null)" \
    "$(printf 'copy %s: ENOENT\n' absolute relative/secret ../outside/secret pipe && echo inner)"
  tap_ok 'the folder itself is not changed' test ! -e in/a
  run --uefi --memory 128M --files in -- files copy /dev/stdin /dev/stdout copy same /dev/stderr <in/random >echoed 2>errors
  tap_ok 'any bytes pass through the standard streams, by UEFI too' cmp in/random echoed
  tap_ok 'standard error stays apart' grep -qx same errors

  ln -s ../outside/secret out/replaced
  ln outside/secret out/hard
  tap_run 'a link that could lead outside is left out' 0 "the link 'up' is left out" \
    run --files in --files-out out -- files copy random ../../new rename folder moved copy same replaced copy same hard \
    symlink moved/deep down symlink moved/../.. up symlink /etc top mkdir empty - copy same tmp/made
  tap_equal 'what is new comes back, and nothing else' "$(cd out && find . | LC_ALL=C sort | xargs)" \
    '. ./down ./empty ./hard ./moved ./moved/deep ./moved/deep/file ./new ./replaced ./tmp ./tmp/made'
  tap_ok 'with its contents' cmp in/random out/new
  tap_equal 'old links are replaced, not followed' "$(cat outside/secret out/replaced out/hard out/down/file | xargs)" \
    'secret same same inner'
  tap_ok 'no file gets the set-user-id bit' test ! -u out/new

  ln -s ../outside out/door
  tap_run 'a link in the way is an error' 2 "cannot write 'door/x'" run --files-out out -- files mkdir door - copy /dev/null door/x
  tap_ok 'and is not followed' test ! -e outside/x
  run --files in --files-out in -- files rename random a rename same random rename a same 2>/dev/null
  tap_ok 'files may be swapped in place' cmp in/same out/new

  tap_run 'a missing folder is named' 2 "cannot read the folder 'none': No such" run --files none
  tap_run 'so is one that cannot be written' 2 "cannot write in the folder 'probe.elf'" run --files-out probe.elf
  tap_run '--env needs a name and a value' 2 "NAME=VALUE, not 'A'" run --env A
  tap_run 'the last value of a name counts, and nothing is inherited' 0 '^\[B=\]\[A=x=y z\]$' \
    run --env A=1 --env=B= --env 'A=x=y z' -- environment

  echo 'int main(void) { return 0; }' >plain.c && "$tree/qemu/cc" plain.c -o plain.elf
  tap_run 'an ordinary image takes no files' 2 'made by bellows-cc --posix' run --image plain.elf --files in
  tap_equal 'and holds none of the layer' \
    "$(nm plain.elf | grep -c syscall_entry) $(nm probe.elf | grep -c syscall_entry)" '0 1'
}

endings() {
  tap_run 'any exit status passes through' 200 accel run -- exit 200
  tap_run 'a signal that ends the program adds 128' 143 accel run -- raise 15
  tap_run 'one that would dump core is a panic' 70 'panic: the program was ended by SIGABRT' run -- raise 6
  tap_ok 'with a backtrace through the system call' grep -q '__libc_start_call_main' output
  tap_run 'a fault without a handler is a panic' 70 'read of unmapped address 0x2 in main' run -- fault
  tap_run 'the last thread ends the run' 0 '^outlived$' run -- outlive
  tap_equal 'a missing call is named once' "$(run -- missing 2>/dev/null)" \
    "$(printf 'warning: system call %s is missing, and returns ENOSYS\n' 'fork (57)' 'chroot (161)' && printf 'ENOSYS\nENOSYS')"
  tap_equal 'full memory is an error, and what is freed comes back' "$(run -- exhaust 2>/dev/null)" \
    "$(printf '%s after many\n' 'write: ENOSPC' 'malloc: ENOMEM' 'write: ENOSPC' 'malloc: ENOMEM')"
}

heap() {
  for cpus in 1 2 8; do
    tap_run "on $cpus CPUs, objects survive system calls and threads" 0 '^all kept$' \
      run --cpus $cpus heap=16M verify=1 log=gc report=json noise=0 -- collect
  done
  tap_ok 'the log is printed' grep -q 'Pause' output
  tap_equal 'the report is the last line' "$(tail -n 1 output | grep -c '^{.*"workload": \?"probe"')" 1
  run heap=16M trace=1 noise=0 -- collect >trace.log 2>/dev/null
  tap_run 'the trace can be read' 0 '"traceEvents"' "$tree/qemu/report" --chrome trace.log
  tap_run "gc_realloc_roots takes and gives blocks of glibc's malloc" 0 '^grown$' run heap=16M -- grow-roots
  tap_run "a thread's end removes the roots in its own memory" 0 '^removed$' run heap=16M -- leave-roots
  tap_ok 'a program with makecontext builds' \
    "$tree/qemu/cc" --posix --checked -O2 -Wall -Wextra -Werror "$tree/tests/posix/contexts.c" -o contexts.elf
  tap_run "the frames below a coroutine's stack are roots" 0 '^200 kept$' \
    "$tree/qemu/run" --timeout 100 --memory 96M --image contexts.elf heap=16M
}

"$1"
tap_done
