# Under KVM only. Linux uses another clock source where it has found its TSC unstable.
. tests/tap.sh
source=$(cat /sys/devices/system/clocksource/clocksource0/current_clocksource)
case $source in tsc*) warnings=0 ;; *) warnings=1 ;; esac

tap_run "the clock is right on a host that uses $source" 0 '^1\.\.2$' \
  qemu/run --accel kvm --timeout 100 --memory 32M --image build/checked/tests/unequal_clocks.elf
tap_equal "and brings $warnings warnings" "$(grep -c '^warning: the clock' "$scratch/output")" $warnings
tap_done
