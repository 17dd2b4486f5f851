# What bellows-cc links, installation, and the source package. An installation is the part of this tree that the
# tools use, under lib/bellows, so they find their files in the same way in both.
.PHONY: install uninstall dist

PUBLIC_HEADERS := $(foreach folder,gc/include kernel/include/bellows kernel/libc/include kernel/libc/portable, \
                    $(call tree,$(folder),%.h))
EXPORTS := $(VARIANTS:%=build/%/bellows.o) $(VARIANTS:%=build/%/defines)

build/%/bellows.o: build/%/libbellows.a build/%/defines qemu/export $(PUBLIC_HEADERS) $(LINKER)
	$(call step,LINK)
	$(Q)qemu/export $(@D) $(PUBLIC_HEADERS)

build/%/defines: Makefile | $(FIRST)
	@mkdir -p $(@D) && echo '$(DEFINES.$*)' >$@

COMMANDS := run cc report
INSTALLED_PROGRAMS = $(COMMANDS:%=qemu/%) qemu/ld qemu/posix-ld boot/link $(TOOLS)
# Public headers include some of the kernel's, such as the address map.
INSTALLED_DATA = $(sort $(PUBLIC_HEADERS) $(call tree,kernel/include,%.h)) $(EXPORTS) \
                 $(VARIANTS:%=build/%/image.ld) $(VARIANTS:%=build/%/interruptible.o) \
                 $(VARIANTS:%=build/%/lib/*.a) qemu/toolchain.cmake \
                 qemu/accelerator.sh qemu/target.flags qemu/target.specs $(WORKLOAD_IMAGES) $(LOADER) \
                 qemu/posix.flags qemu/posix.specs $(POSIX_EXPORTS) $(LIBGC_EXPORTS) $(LIBGC_HEADERS)
# The shell does not expand a ~ inside quotes, nor after PREFIX= on make's command line.
DESTINATION = $(DESTDIR)$(if $(filter ~/%,$(firstword $(PREFIX))),$(HOME)$(PREFIX:~%=%),$(PREFIX))

install: all ## install under PREFIX (/usr/local), staged in DESTDIR if that is set
	$(Q)rm -rf "$(DESTINATION)/lib/bellows"
	$(Q)for file in $(INSTALLED_PROGRAMS); do install -D -m 755 $$file "$(DESTINATION)/lib/bellows/$$file" || exit; done
	$(Q)for file in $(INSTALLED_DATA); do install -D -m 644 $$file "$(DESTINATION)/lib/bellows/$$file" || exit; done
	$(Q)umask 022 && mkdir -p "$(DESTINATION)/bin" "$(DESTINATION)/include/bellows"
	$(Q)for name in $(COMMANDS); do ln -sf ../lib/bellows/qemu/$$name "$(DESTINATION)/bin/bellows-$$name" || exit; done
	$(Q)install -m 644 $(wildcard gc/include/bellows/*.h kernel/include/bellows/*.h) "$(DESTINATION)/include/bellows"
	@echo "Installed $(COMMANDS:%=bellows-%) in $(DESTINATION)/bin"

uninstall: ## remove what install put there
	$(Q)rm -f $(COMMANDS:%="$(DESTINATION)/bin/bellows-%")
	$(Q)rm -rf "$(DESTINATION)/lib/bellows" "$(DESTINATION)/include/bellows"

PACKAGE := build/bellows-$(VERSION).tar.gz
PACKAGED := $(wildcard Makefile README.md .ci .clang-format .clang-tidy .gitattributes .gitignore \
              boot docs gc kernel mm qemu tests)

dist: | $(FIRST) ## write the source package, build/bellows-VERSION.tar.gz
	@mkdir -p build
	$(Q)tar -czf $(PACKAGE) --sort=name --owner=0 --group=0 --numeric-owner --exclude='*~' \
	  --transform='s,^,bellows-$(VERSION)/,S' $(PACKAGED)
	@echo "Wrote $(PACKAGE)"
