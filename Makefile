# `make help` lists the targets. Sources are found by wildcard, and all output goes to build/.
VERSION := 0.1.0
PREFIX ?= /usr/local
CC := gcc
CFLAGS ?= -O2 -g
WERROR ?= -Werror

MAKEFLAGS += --no-builtin-rules --no-print-directory
ifeq ($(MAKELEVEL),0)
MAKEFLAGS += -j$(shell nproc)
endif
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all help setup run test test-kvm test-bochs soak mutations lint format bench compare experiments clean FORCE

all: ## build the library, the workload images and the host tools

# In `make setup test` or `make clean all`, nothing is built until the first goal has finished.
FIRST := $(filter setup clean,$(MAKECMDGOALS))
Q := $(if $(V),,@)
step = @mkdir -p $(@D) $(if $(V),,&& printf '  %-5s %s\n' $1 $@)
tree = $(sort $(foreach entry,$(wildcard $1/*),$(filter $2,$(entry)) $(call tree,$(entry),$2)))
objects = $(patsubst %,build/$1/%.o,$2)

# ---- Sources ----

GC_SOURCES := $(filter-out gc/workloads/% gc/libgc/%,$(call tree,gc,%.c %.S))
LIBRARY_SOURCES := $(wildcard boot/*.[cS] kernel/*.[cS] kernel/libc/*.[cS] mm/*.c) $(GC_SOURCES)
HOSTED_SOURCES := $(GC_SOURCES) $(wildcard tests/hosted/backend/*.[cS] kernel/options*.c kernel/context*.[cS] \
                    kernel/chaos.c kernel/spinlock.c kernel/libc/threads.c kernel/libc/mutex.c kernel/libc/setjmp.S) \
                  $(filter-out mm/start.c,$(wildcard mm/*.c))
WORKLOAD_SOURCES := $(call tree,gc/workloads,%.c %.S)
WORKLOAD_DATA := $(filter-out %.c %.h %.S,$(shell find gc -type f -path 'gc/workloads/*'))
MM_BENCH_SOURCES := $(wildcard mm/bench/*.c)

# The trap path saves no vector register, so only library code that it never reaches may use one.
VECTOR_SOURCES := $(filter-out kernel/libc/string.c kernel/libc/malloc.c, \
                    $(filter kernel/libc/% gc/report/%,$(LIBRARY_SOURCES)))
INTEGER_SOURCES := $(filter-out $(VECTOR_SOURCES),$(LIBRARY_SOURCES))

# ---- Flags ----

WARNINGS := -Wall -Wextra -Wconversion -Wsign-conversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
COMMON_FLAGS = -std=gnu17 $(WARNINGS) $(WERROR) -MMD -MP -ffile-prefix-map="$$PWD"=. \
               -fdebug-prefix-map="$$PWD"=. $(CFLAGS)
INCLUDES := -iquote . -Ikernel/include -Imm/include -Igc/include -Ikernel/libc/portable
BARE_FLAGS := @qemu/target.flags -ffreestanding -fbuiltin $(INCLUDES) -Ikernel/libc/include
# Without these, gcc turns the body of memset into a call to memset.
LIBC_FLAGS := -fno-builtin -fno-tree-loop-distribute-patterns -fno-math-errno

# A bare-metal variant is a word here and a line of definitions. Each gets build/VARIANT/.
VARIANTS := release checked
DEFINES.release :=
DEFINES.checked := -DBELLOWS_CHECKED
WORKLOAD_IMAGES := $(VARIANTS:%=build/%/workloads.elf) $(VARIANTS:%=build/%/barriers/workloads.elf)

# ---- Rules for every variant ----

# Changes only when a source comes or goes, so that a deleted file leaves the archives.
build/sources: FORCE | $(FIRST)
	@mkdir -p build && echo $(LIBRARY_SOURCES) $(HOSTED_SOURCES) $(WORKLOAD_SOURCES) $(MM_BENCH_SOURCES) \
	  $(POSIX_SOURCES) $(LIBGC_SOURCES) $(LIBGC_PROGRAM_SOURCES) >$@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

build/%.a: build/sources
	$(call step,AR)
	$(Q)rm -f $@ && $(AR) qcsD $@ $(filter %.o,$^)

# Options and counters register through sections, so nothing refers to some members of an archive.
whole = -Wl,--whole-archive $1 -Wl,--no-whole-archive
EMBEDDERS := $(shell grep -l incbin $(WORKLOAD_SOURCES) /dev/null)
LINKER := $(wildcard boot/link boot/*.ld boot/*.awk boot/*.sh)

define bare_variant
build/$1/%.o: % Makefile qemu/target.flags | $(FIRST)
	$$(call step,CC)
	$(Q)$$(CC) $$(COMMON_FLAGS) $$(BARE_FLAGS) $$(DEFINES.$1) $$(FILE_FLAGS) -c $$< -o $$@
$(call objects,$1,$(INTEGER_SOURCES)): FILE_FLAGS += -mgeneral-regs-only
build/$1/kernel/libc/%.o: FILE_FLAGS += $(LIBC_FLAGS)
$(call objects,$1,$(EMBEDDERS)): $(WORKLOAD_DATA)
build/$1/libbellows.a: $(call objects,$1,$(LIBRARY_SOURCES))
build/$1/libworkloads.a: $(call objects,$1,$(WORKLOAD_SOURCES) $(MM_BENCH_SOURCES))

build/$1/workloads.elf: build/$1/libworkloads.a build/$1/libbellows.a $(LINKER)
	$$(call step,LINK)
	$(Q)boot/link $$@ $$(call whole,$$(filter %.a,$$^))
build/$1/tests/%.elf: build/$1/tests/images/%.c.o build/$1/libbellows.a $(LINKER)
	$$(call step,LINK)
	$(Q)boot/link $$@ $$< $$(call whole,build/$1/libbellows.a)

# Only programs are compiled again for barriers, and the workloads once for all variants.
build/$1/barriers/%.o: % Makefile qemu/target.flags | $(FIRST)
	$$(call step,CC)
	$(Q)$$(CC) $$(COMMON_FLAGS) $$(BARE_FLAGS) $$(DEFINES.$1) -DBELLOWS_BARRIERS -c $$< -o $$@
build/$1/barriers/workloads.elf: build/release/barriers/libworkloads.a build/$1/libbellows.a $(LINKER)
	$$(call step,LINK)
	$(Q)boot/link $$@ $$(call whole,$$(filter %.a,$$^))
build/$1/barriers/tests/%.elf: build/$1/barriers/tests/images/%.c.o build/$1/libbellows.a $(LINKER)
	$$(call step,LINK)
	$(Q)boot/link $$@ $$< $$(call whole,build/$1/libbellows.a)
endef
build/release/barriers/libworkloads.a: $(call objects,release/barriers,$(WORKLOAD_SOURCES))
$(call objects,release/barriers,$(EMBEDDERS)): $(WORKLOAD_DATA)
$(foreach variant,$(VARIANTS),$(eval $(call bare_variant,$(variant))))

# ---- gc/ as a Linux process ----

# "hosted" is for tests. "linux" is the same collector at full speed, to measure what owning the page tables buys.
HOSTED_VARIANTS := hosted linux
DEFINES.hosted := -DBELLOWS_HOSTED -DBELLOWS_CHECKED
DEFINES.linux := -DBELLOWS_HOSTED
RUNTIME.hosted := -fsanitize=address,undefined -fno-sanitize-recover=all
RUNTIME.linux := -static
hosted_link = $(CC) $(RUNTIME.$1) -no-pie -pthread -Wl,--wrap=main,-z,noexecstack -o $@

define hosted_variant
build/$1/%.o: % Makefile | $(FIRST)
	$$(call step,CC)
	$(Q)$$(CC) $$(COMMON_FLAGS) $$(RUNTIME.$1) -fno-pie -mpopcnt $$(INCLUDES) $$(DEFINES.$1) -c $$< -o $$@
build/$1/barriers/%.o: % Makefile | $(FIRST)
	$$(call step,CC)
	$(Q)$$(CC) $$(COMMON_FLAGS) $$(RUNTIME.$1) -fno-pie -mpopcnt $$(INCLUDES) $$(DEFINES.$1) -DBELLOWS_BARRIERS -c $$< -o $$@
$(call objects,$1,$(EMBEDDERS)): $(WORKLOAD_DATA)
build/$1/libbellows.a: $(call objects,$1,$(HOSTED_SOURCES))
build/$1/libworkloads.a: $(call objects,$1,$(WORKLOAD_SOURCES))

build/$1/workloads: build/$1/libworkloads.a build/$1/libbellows.a
	$$(call step,LINK)
	$(Q)$$(call hosted_link,$1) $$(call whole,$$^) -lm
endef
$(foreach variant,$(HOSTED_VARIANTS),$(eval $(call hosted_variant,$(variant))))

# A test takes from libworkloads.a only what it calls, such as a reader.
define hosted_tests
build/hosted/bin/%: build/hosted/$1/%.c.o build/hosted/libworkloads.a build/hosted/libbellows.a
	$$(call step,LINK)
	$(Q)$$(call hosted_link,hosted) $$< build/hosted/libworkloads.a $$(call whole,build/hosted/libbellows.a) -lm
build/hosted/barriers/bin/%: build/hosted/barriers/$1/%.c.o build/hosted/libbellows.a
	$$(call step,LINK)
	$(Q)$$(call hosted_link,hosted) $$< $$(call whole,build/hosted/libbellows.a) -lm
endef
$(foreach folder,tests/hosted tests/images,$(eval $(call hosted_tests,$(folder))))

# ---- Host tools: each folder of C under qemu/ is one program ----

TOOL_NAMES := $(sort $(patsubst qemu/%/,%,$(dir $(wildcard qemu/*/*.c))))
TOOLS := $(TOOL_NAMES:%=build/tools/%)

build/host/%.o: % Makefile | $(FIRST)
	$(call step,CC)
	$(Q)$(CC) $(COMMON_FLAGS) -iquote . -c $< -o $@
$(foreach tool,$(TOOL_NAMES),$(eval build/tools/$(tool): $(call objects,host,$(wildcard qemu/$(tool)/*.c))))
$(TOOLS):
	$(call step,LINK)
	$(Q)$(CC) $^ -lm -o $@

include boot/uefi/loader.mk kernel/posix/posix.mk gc/libgc/libgc.mk gc/workloads/plain.mk qemu/install.mk
-include $(call tree,build,%.d)

# ---- Commands ----

all: $(WORKLOAD_IMAGES) $(EXPORTS) $(POSIX_EXPORTS) $(LIBGC_EXPORTS) $(TOOLS) $(LOADER)

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-12s %s\n", $$1, $$2 }' Makefile qemu/install.mk
	@echo 'V=1 shows each command. WERROR= lets a newer compiler warn without failing.'

setup: ## install the Debian packages that are missing
	@qemu/setup $(patsubst test-%,%,$(filter test-kvm test-bochs,$(MAKECMDGOALS)))
	$(if $(filter run,$(MAKECMDGOALS)),,@tests/libgc/fetch-cords)

run: build/release/workloads.elf build/tools/relay ## boot a workload and print its pauses (ARGS= picks another)
	qemu/run $(or $(ARGS),--cpus 2 gcbench collector=compressor heap=64M log=gc)

test: all ## run the tests (TESTS= picks areas or cases)
	@tests/run $(TESTS)

test-kvm: | $(FIRST) ## run tests under Linux's KVM, nested in the emulator (TESTS= picks cases, ARGS= one run)
	@set -f; tests/machines/kvm $(if $(ARGS),--run $(ARGS),$(TESTS))

test-bochs: | $(FIRST) ## the same in Bochs (MODEL= picks the CPU)
	@set -f; tests/machines/bochs $(if $(ARGS),--run $(ARGS),$(TESTS))

soak: build/checked/tests/stress.elf build/tools/relay ## run the stress test for long (CYCLES=100000, SEED=1)
	@tests/soak $(or $(CYCLES),100000) $(or $(SEED),1)

mutations: build/checked/tests/stress.elf build/tools/relay ## break the collector line by line, and see each fault caught
	@tests/scripts/mutations.sh all

lint: | $(FIRST) ## run clang-format, clang-tidy, shellcheck and the check of the floors
	@.ci/lint

format: | $(FIRST) ## format all C in place
	@clang-format -i $(foreach folder,boot kernel mm gc qemu tests docs,$(call tree,$(folder),%.c %.h))

BENCH_FLAGS = $(if $(BOOTS),--boots $(BOOTS)) $(if $(BEFORE),--before '$(BEFORE)')

bench: build/release/workloads.elf build/tools/relay ## time the workloads (BENCH= picks groups, BOOTS=, BEFORE=TREE)
	@qemu/bench $(BENCH_FLAGS) $(BENCH)

compare: build/release/workloads.elf build/tools/relay ## bench beside HotSpot, Go and Boehm (PEERS=, PEERS_TOOLS=)
	@qemu/bench --compare $(BENCH_FLAGS) $(if $(PEERS),--peers '$(PEERS)') \
	  $(if $(PEERS_LOG),--peers-log '$(PEERS_LOG)',$(if $(PEERS_DIR),--peers-dir '$(PEERS_DIR)')) $(BENCH)

experiments: all ## run the papers' experiments into build/experiments (EXPERIMENTS= picks groups or --quick)
	@qemu/experiments $(EXPERIMENTS)

clean: ## remove build/
	rm -rf build
