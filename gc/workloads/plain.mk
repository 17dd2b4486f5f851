# The reference workloads once more, as plain C with scanned roots. They are compiled once for all variants.
PLAIN_OBJECTS := $(call objects,release/scanned,$(patsubst %,gc/workloads/%.c,gcbench window forest cache chase tree))
PLAIN_IMAGES := $(VARIANTS:%=build/%/scanned/workloads.elf)
WORKLOAD_IMAGES += $(PLAIN_IMAGES)

# The flags are those of bellows-cc --roots=scan.
SCANNED_FLAGS := -DBELLOWS_SCANNED_ROOTS -fno-ivopts
build/release/scanned/%.o: % Makefile qemu/target.flags | $(FIRST)
	$(call step,CC)
	$(Q)$(CC) $(COMMON_FLAGS) $(BARE_FLAGS) $(SCANNED_FLAGS) $(FILE_FLAGS) -c $< -o $@
$(PLAIN_OBJECTS): FILE_FLAGS += -include gc/workloads/plain.h
build/release/scanned/libworkloads.a: $(PLAIN_OBJECTS) \
                                      $(call objects,release/scanned,gc/workloads/harness.c gc/workloads/main.c)

$(PLAIN_IMAGES): build/%/scanned/workloads.elf: build/release/scanned/libworkloads.a build/%/libbellows.a $(LINKER)
	$(call step,LINK)
	$(Q)boot/link $@ $(call whole,$(filter %.a,$^))

# The benchmark of stops, with as many MiB of static data as its name says.
build/release/scanned/stops-%.elf: tests/bench/stops.c build/release/libbellows.a $(LINKER)
	$(call step,LINK)
	$(Q)$(CC) $(COMMON_FLAGS) $(BARE_FLAGS) $(SCANNED_FLAGS) -DSTATIC_MIB=$* -MT $@ -c $< -o $(@:.elf=.o)
	$(Q)boot/link $@ $(@:.elf=.o) $(call whole,build/release/libbellows.a)

bench: build/release/scanned/workloads.elf build/release/scanned/stops-0.elf build/release/scanned/stops-64.elf
