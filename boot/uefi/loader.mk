# The UEFI loader, on a folder that QEMU shows the firmware as a FAT volume.
EFI_INCLUDE ?= /usr/include/efi
EFI_LIB ?= /usr/lib
LOADER := build/uefi/volume/EFI/BOOT/BOOTX64.EFI
LOADER_FLAGS = -isystem $(EFI_INCLUDE) -isystem $(EFI_INCLUDE)/x86_64 -iquote . -Ikernel/include -DGNU_EFI_USE_MS_ABI \
               -ffreestanding -fpic -fshort-wchar -mno-red-zone -mgeneral-regs-only -fno-stack-protector \
               -fcf-protection=none

.PHONY: loader
loader: $(LOADER)

build/uefi/%.o: % Makefile boot/uefi/loader.mk | $(FIRST)
	$(call step,CC)
	$(Q)$(CC) $(COMMON_FLAGS) $(LOADER_FLAGS) -c $< -o $@

build/uefi/loader.so: $(call objects,uefi,$(wildcard boot/uefi/*.[cS]))
	$(call step,LINK)
	$(Q)$(LD) -shared -Bsymbolic -nostdlib --no-undefined -z nocombreloc -z noexecstack \
	  -T $(EFI_LIB)/elf_x86_64_efi.lds $(EFI_LIB)/crt0-efi-x86_64.o $^ -L$(EFI_LIB) -lefi -lgnuefi -o $@

$(LOADER): build/uefi/loader.so
	$(call step,EFI)
	$(Q)objcopy $(foreach section,text sdata data rodata dynamic dynsym rel rela reloc,-j .$(section)) \
	  --output-target=efi-app-x86_64 $< $@
