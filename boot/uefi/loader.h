/* The UEFI loader: it reads an image, a command line and an input file, and enters the image as
 * boot_info.h describes. The firmware maps memory one to one, so a pointer here is a physical address. */
#pragma once
#include "boot/boot_info.h"
#include <efi.h>
#include <efilib.h>
#include <kernel/layout.h>
#include <stdbool.h>

/* What is still in use when the image takes its first frames must be of the kind that it is not given. */
#define MEMORY_FOR_IMAGE EfiBootServicesData
#define MEMORY_WITHHELD EfiLoaderData

struct file {
  uint8_t *bytes; /* NULL if there is no such file */
  uint64_t size;
};

struct image {
  uint8_t *bytes;
  uint64_t link_address, size, entry;
};

/* The second maps the image. The first maps the loader instead, which may lie at the same addresses. */
struct address_spaces {
  uint64_t *bridge, *final;
};

_Noreturn void loader_fail(const CHAR16 *cause);
void *loader_allocate(EFI_MEMORY_TYPE type, uint64_t size);
static inline uint64_t pages_for(uint64_t size) { return (size + PAGE_SIZE - 1) / PAGE_SIZE; }

/* \bellows\NAME on the volume that the loader came from. */
struct file volume_read(EFI_HANDLE loader, const char *name);

/* opt/bellows/NAME from QEMU's firmware configuration device. */
bool qemu_present(void);
struct file qemu_read(const char *name);
/* Tells qemu/run that the firmware's text has ended. */
void qemu_announce_image(void);
void qemu_exit(uint8_t status);

struct image elf_load(struct file file);
struct address_spaces paging_build(const struct image *image, uint64_t memory_top);
_Noreturn void paging_enter(struct address_spaces spaces, uint64_t entry, const struct boot_info *info);
