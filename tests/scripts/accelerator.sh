# The choice of accelerator, with plain files in place of /dev/kvm and /proc/cpuinfo.
. tests/tap.sh
. qemu/accelerator.sh
unset BELLOWS_ACCEL
refuse() { echo "$*" && exit 2; }

: >"$scratch/kvm"
printf 'flags\t\t: fpu vmx sse\n' >"$scratch/intel"
printf 'flags\t\t: fpu sse svm\n' >"$scratch/amd"
printf 'flags\t\t: fpu sse hypervisor svm_lock\n' >"$scratch/pvm"
printf 'Features\t: fp asimd\n' >"$scratch/arm"

# choice WANTED DEVICE CPU [BELLOWS_ACCEL]
choice() (
  BELLOWS_ACCEL=${4-}
  choose_accelerator "$1" "$scratch/$2" "$scratch/$3"
  echo "$accel;$accel_flags;$accel_note"
)
for cpu in intel amd; do
  tap_run "KVM is the default on $cpu" 0 '^kvm;-accel kvm -cpu host.*;$' choice '' kvm $cpu
done
tap_run 'without the device, TCG is' 0 '^tcg;-accel tcg,thread=multi -cpu max;$' choice '' none intel
for cpu in pvm arm; do
  tap_run "the KVM of $cpu is passed over, with the reason" 0 '^tcg;.*;not using .*VT-x or AMD-V$' choice '' kvm $cpu
done
tap_run 'TCG on request needs no reason' 0 '^tcg;.*;$' choice tcg kvm pvm
tap_run 'KVM on request needs the device' 2 'KVM needs a writable' choice kvm none intel
tap_run 'and the CPU' 2 'KVM needs a CPU with VT-x or AMD-V' choice kvm kvm pvm
tap_run 'BELLOWS_ACCEL replaces the default' 0 '^tcg;' choice '' kvm intel tcg
tap_run 'the flag wins over it' 0 '^kvm;' choice kvm kvm intel tcg
tap_run 'a wrong value is refused' 2 "BELLOWS_ACCEL is kvm or tcg, not 'xen'" choice '' kvm intel xen
tap_done
