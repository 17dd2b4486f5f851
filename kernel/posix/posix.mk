# What bellows-cc --posix links, in build/VARIANT/posix/.
POSIX_SOURCES := $(wildcard kernel/posix/*.[cS])
POSIX_EXPORTS := $(foreach name,bellows.o image.ld lib/libglibc-additions.a,$(VARIANTS:%=build/%/posix/$(name)))
# The layer takes Linux's numbers and structures from the toolchain's headers.
POSIX_FLAGS = $(filter-out -nostdinc -iwithprefix include,$(file <qemu/target.flags)) -D_GNU_SOURCE \
              -iquote . -Ikernel/include -Imm/include -Igc/include

build/call_names.c: kernel/posix/posix.mk | $(FIRST)
	$(call step,GEN)
	$(Q){ echo 'const char *const call_names[1024] = {'; $(CC) -dM -E -include asm/unistd.h -x c /dev/null | \
	  sed -n 's/^#define __NR_\([a-z_0-9]*\) \([0-9]*\)$$/[\2] = "\1",/p' | sort; echo '};'; } >$@

define posix_variant
$(call objects,$1,$(POSIX_SOURCES) build/call_names.c): BARE_FLAGS = $$(POSIX_FLAGS) -mgeneral-regs-only
build/$1/kernel/posix/glibc/%.o: BARE_FLAGS = $$(POSIX_FLAGS)
build/$1/libposix.a: $(call objects,$1,$(POSIX_SOURCES) build/call_names.c)
build/$1/posix/lib/libglibc-additions.a: $(call objects,$1,$(wildcard kernel/posix/glibc/*.c))
build/$1/posix/bellows.o: build/$1/libposix.a build/$1/bellows.o qemu/posix-export
	$$(call step,LINK)
	$(Q)qemu/posix-export $$@ build/$1/libbellows.a $$<
build/$1/posix/image.ld: kernel/posix/image.sed build/$1/bellows.o
	$$(call step,GEN)
	$(Q)sed -f $$< build/$1/image.ld >$$@
endef
$(foreach variant,$(VARIANTS),$(eval $(call posix_variant,$(variant))))

.PHONY: posix
posix: $(POSIX_EXPORTS) $(VARIANTS:%=build/%/defines) build/tools/relay
