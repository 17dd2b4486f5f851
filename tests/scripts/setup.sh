# qemu/setup, with a PATH of stand-ins that only print how they were called.
. tests/tap.sh
stand_in() {
  printf '#!/bin/sh\n%s\n' "${2:-echo $1 \"\$@\"}" >"$scratch/$1"
  chmod +x "$scratch/$1"
}
# shellcheck disable=SC2120 # tap_run passes it arguments
setup() { env -i PATH="$scratch" EFI_INCLUDE="$scratch" BELLOWS_OVMF="$scratch/efi.h" qemu/setup "$@"; }

# Given a library that it cannot find, gcc prints the bare name.
gcc_lacks() { stand_in gcc "case \${1#*=} in $1) echo \"\${1#*=}\" ;; *) echo /found ;; esac"; }

for tool in ld objcopy qemu-system-x86_64 clang-format clang-tidy shellcheck spin git g++ autoconf cmake script nim apt-get; do
  stand_in $tool
done
gcc_lacks libguile-3.0.a
ln -s "$(command -v env)" "$scratch/env"
touch "$scratch/efi.h"
stand_in id 'echo 0'
tap_equal 'with everything there, it does nothing' "$(setup && echo succeeded)" succeeded
tap_run 'a machine for tests brings its own packages' 0 '^apt-get .*install .*bochs.* xorriso$' setup bochs
tap_run 'an unknown machine is refused' 2 "kvm and bochs, not 'xen'" setup xen
gcc_lacks 'libguile-*'
tap_run 'a missing library is installed' 0 '^apt-get .*install --no-install-recommends guile-2.2-dev$' setup
gcc_lacks libguile-2.2.a
tap_run 'but not if it would remove another' 0 '^warning: .*would remove your guile-3.0-dev$' setup
gcc_lacks libguile-3.0.a

rm "$scratch/spin" "$scratch/efi.h"
tap_run 'root installs what is missing' 0 '^apt-get .*install --no-install-recommends gnu-efi spin$' setup
stand_in id 'echo 1000'
tap_run 'a user without sudo is told the command' 1 'needs root or sudo to run: apt-get install gnu-efi spin$' setup
stand_in sudo
tap_run 'a user with sudo uses it' 0 '^sudo .*apt-get .*install.* gnu-efi spin$' setup
rm "$scratch/apt-get"
tap_run 'another system is told the packages' 1 "equivalents of: gnu-efi spin$" setup
tap_done
