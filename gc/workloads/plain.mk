# The reference workloads once more, as plain C with scanned roots. They are compiled once for all variants.
PLAIN_OBJECTS := $(call objects,release/scanned,$(patsubst %,gc/workloads/%.c,gcbench window forest cache chase tree))
PLAIN_IMAGES := $(VARIANTS:%=build/%/scanned/workloads.elf)
WORKLOAD_IMAGES += $(PLAIN_IMAGES)

# The flags are those of bellows-cc --roots=scan.
build/release/scanned/%.o: % Makefile qemu/target.flags | $(FIRST)
	$(call step,CC)
	$(Q)$(CC) $(COMMON_FLAGS) $(BARE_FLAGS) -DBELLOWS_SCANNED_ROOTS -fno-ivopts $(FILE_FLAGS) -c $< -o $@
$(PLAIN_OBJECTS): FILE_FLAGS += -include gc/workloads/plain.h
build/release/scanned/libworkloads.a: $(PLAIN_OBJECTS) \
                                      $(call objects,release/scanned,gc/workloads/harness.c gc/workloads/main.c)

$(PLAIN_IMAGES): build/%/scanned/workloads.elf: build/release/scanned/libworkloads.a build/%/libbellows.a $(LINKER)
	$(call step,LINK)
	$(Q)boot/link $@ $(call whole,$(filter %.a,$^))

bench: build/release/scanned/workloads.elf
