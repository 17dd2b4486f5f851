# What qemu/run refuses, and the machine that it asks QEMU for.
. tests/tap.sh
probe=build/checked/tests/runner_probe.elf

refused() {
  pattern=$1
  shift
  tap_run "refuses: $pattern" 2 "$pattern" qemu/run --timeout 20 "$@"
}
refused "unknown flag '--cpu'; the flags are --cpus, --memory" --cpu 2
refused "--cpus takes a number from 1 to 64, not '0'" --cpus 0
refused "--cpus takes a number from 1 to 64, not '65'" --cpus=65
refused '--cpus needs a value' --cpus
refused "--memory takes a size.*'lots'" --memory lots
refused "--memory takes a size of at least 4M.*'2M'" --memory 2M
refused "--memory takes a size.*'99999999999G'" --memory 99999999999G
refused '--accel takes kvm or tcg' --accel xen
refused "--timeout takes a number of seconds above 0, not '-1'" --timeout -1
refused "--input: there is no file 'missing'" --input missing
refused "--input: 'tests' is a folder" --input tests
refused "'Makefile' is not a Bellows image" --image Makefile
refused "'build/tools/relay' is not a Bellows image" --image build/tools/relay
refused 'this host has' heap=900T
refused 'the firmware passes 4095' -- "$(printf '%04093d' 0)"
truncate -s 1537M "$scratch/large"
refused 'larger than the limit of 1536M' --input "$scratch/large"
truncate -s 100M "$scratch/large"
refused 'cannot hold the kernel and an input of 100M' --memory 64M --input "$scratch/large"
refused 'colour' gcbench heap=16M colour=red
refused 'no-such-workload' no-such-workload heap=16M
tap_run 'a missing QEMU is named' 2 'cannot find no-qemu' env BELLOWS_QEMU=no-qemu qemu/run

qemu/run --help >"$scratch/help"
tap_equal '--help succeeds' $? 0
for word in --uefi gcbench heap= collector= compressor-stw; do
  tap_ok "--help lists $word" grep -q -e "$word" "$scratch/help"
done

# With echo in QEMU's place, the output is QEMU's command line.
flags() { BELLOWS_QEMU='echo' qemu/run --image $probe "$@" 2>/dev/null; }
megabytes() { flags "$@" | sed 's/.* -m \([0-9]*\)M .*/\1/'; }
for size in 64M 64m 64MB 64MiB 064M 65536k 67108864; do
  tap_equal "--memory $size is 64 MiB" "$(megabytes --memory $size)" 64
done
tap_equal 'without heap=, memory is 1G and four times the input' "$(megabytes --input "$scratch/large")" 1424
small=$(megabytes heap=64M)
tap_ok 'memory grows with heap=' test "$(megabytes heap=320MiB)" -ge $((small + 256))
tap_ok 'memory grows with the threads' test "$(megabytes heap=64M threads=64 sleepers=256)" -ge $((small + 100))
tap_ok 'memory grows with stack=' test "$(megabytes heap=64M threads=16 stack=8M)" -ge $((small + 128))
tap_ok 'memory grows with verify=1' test "$(megabytes heap=64M verify=1)" -ge $((small + 4))
tap_run 'the workload goes first, wherever it was typed' 70 '-append forest heap=8M -- %$' flags heap=8M forest -- ''
tap_run 'the gdb stub listens on loopback only' 70 '-S -gdb tcp:127.0.0.1:1234$' flags heap=8M --gdb
tap_done
