# What bellows-cc --posix -lgc links: bellows-gc.o in place of bellows.o, and lib/libgc.a from program/.
LIBGC_SOURCES := $(wildcard gc/libgc/*.c)
LIBGC_PROGRAM_SOURCES := $(wildcard gc/libgc/program/*.c)
LIBGC_HEADERS := $(call tree,gc/libgc/include,%.h)
LIBGC_EXPORTS := $(foreach name,bellows-gc.o lib/libgc.a,$(VARIANTS:%=build/%/posix/$(name)))

define libgc_variant
$(call objects,$1,$(LIBGC_SOURCES)): FILE_FLAGS += -Igc/libgc/include -mgeneral-regs-only
$(call objects,$1,$(LIBGC_PROGRAM_SOURCES)): BARE_FLAGS = $$(POSIX_FLAGS) -Igc/libgc/include -fexceptions
build/$1/libgc-core.a: $(call objects,$1,$(LIBGC_SOURCES))
build/$1/posix/lib/libgc.a: $(call objects,$1,$(LIBGC_PROGRAM_SOURCES))
build/$1/posix/bellows-gc.o: build/$1/libgc-core.a build/$1/libposix.a build/$1/bellows.o qemu/posix-export
	$$(call step,LINK)
	$(Q)qemu/posix-export $$@ build/$1/libbellows.a $$(filter %.a,$$^)
build/$1/tests/libgc/%.elf: tests/libgc/%.c tests/libgc/support.h $(LIBGC_HEADERS) \
                            $(filter build/$1/%,$(LIBGC_EXPORTS) $(POSIX_EXPORTS) $(VARIANTS:%=build/%/defines))
	$$(call step,LINK)
	$(Q)qemu/cc --posix --variant=$1 $(WARNINGS) $(WERROR) $(CFLAGS) -iquote . $$< -lgc -o $$@
endef
$(foreach variant,$(VARIANTS),$(eval $(call libgc_variant,$(variant))))

.PHONY: libgc
libgc: $(filter build/release/%,$(LIBGC_EXPORTS) $(POSIX_EXPORTS)) build/release/defines
