# The UEFI loader, with files from qemu/run and from its own volume.
. tests/tap.sh
image=build/checked/tests/runner_probe.elf
probe() { qemu/run --uefi --timeout 60 heap=16M "$@"; }

cp $image "$scratch/an image, à moi"
printf 'prompt> typed early\nend of input\n' >"$scratch/expected"
echo 'typed early' | probe --image "$scratch/an image, à moi" -- echo >"$scratch/echoed"
tap_ok 'the firmware takes no input and adds no output' cmp "$scratch/echoed" "$scratch/expected"

name="$scratch/modèle, v2.mse"
truncate -s 500M "$name" && printf z >>"$name" && printf a 1<>"$name"
tap_equal 'an input of 500 MB arrives, on a machine with memory above 4 GiB' \
  "$(BELLOWS_QEMU_FLAGS='-M max-ram-below-4g=768M' probe --image $image --memory 1G --input "$name" -- input)" \
  "name [$name] size 524288001 first a last z"

# The cut falls after the note by which qemu/run knows an image.
head -c $(($(grep -abo Xen $image | head -n 1 | cut -d: -f1) + 64)) $image >"$scratch/cut"
tap_run 'an image that is cut off is named' 2 'the image is cut off' probe --image "$scratch/cut"

cp -R build/uefi/volume "$scratch"
mkdir "$scratch/volume/bellows"
cp $image "$scratch/volume/bellows/image"
echo 'input_name=disk -- input' >"$scratch/volume/bellows/cmdline"
printf 'abc' >"$scratch/volume/bellows/input"
# Without qemu/run, success is QEMU's status 3.
tap_run 'the loader boots from files on its own volume' 3 'name \[disk\] size 3 first a last c' \
  timeout 60 "${BELLOWS_QEMU:-qemu-system-x86_64}" -M q35 -cpu max -m 256M -nodefaults -display none -no-reboot \
  -serial stdio -device isa-debug-exit,iobase=0xf4 \
  -drive "if=pflash,format=raw,readonly=on,file=${BELLOWS_OVMF:-/usr/share/OVMF/OVMF_CODE.fd}" \
  -drive "if=virtio,format=raw,readonly=on,file=fat:$scratch/volume"
tap_done
