# shellcheck shell=sh
# The choice between KVM and TCG, for the scripts that boot QEMU. They provide `refuse`.

# choose_accelerator WANTED DEVICE CPUINFO: sets $accel and $accel_flags, and $accel_note if the choice needs a reason.
# shellcheck disable=SC2034 # the callers use them
choose_accelerator() {
  accel=${1:-${BELLOWS_ACCEL:-}} accel_note='' kvm_needs=''
  if [ ! -w "$2" ]; then
    kvm_needs="a writable $2"
  elif [ -r "$3" ] && ! grep -Eq '^flags.* (vmx|svm)( |$)' "$3"; then
    # Such a KVM serves another architecture, or is PVM, which stops at a guest kernel's first SSE instruction.
    kvm_needs='a CPU with VT-x or AMD-V'
    [ -n "$accel" ] || accel_note="not using $2: KVM needs $kvm_needs"
  fi
  if [ -z "$kvm_needs" ]; then accel=${accel:-kvm}; else accel=${accel:-tcg}; fi
  case $accel in
  kvm)
    [ -z "$kvm_needs" ] || refuse "KVM needs $kvm_needs; the accelerator tcg works everywhere"
    accel_flags='-accel kvm -cpu host,migratable=off'
    ;;
  tcg) # QEMU counts instructions only in one thread.
    case ${BELLOWS_QEMU_FLAGS:-} in *-icount*) accel_threads=single ;; *) accel_threads=multi ;; esac
    accel_flags="-accel tcg,thread=$accel_threads -cpu max"
    ;;
  *) refuse "BELLOWS_ACCEL is kvm or tcg, not '$accel'" ;;
  esac
}
