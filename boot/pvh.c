/* Fills a boot_info from the start info of the PVH boot protocol. */
#include "boot.h"
#include "kernel/hardware.h"
#include "kernel/serial.h"
#include "kernel/start.h"
#include <string.h>

_Static_assert(SLOT_DIRECT == 48, "entry.S names the slot by number");

enum { START_INFO_MAGIC = 0x336ec578, VERSION_WITH_MEMORY_MAP = 1, MEMORY_RAM = 1 };

struct start_info {
  uint32_t magic, version, flags, module_count;
  uint64_t modules, command_line, rsdp, memory_map;
  uint32_t memory_map_count;
};

struct module {
  uint64_t address, size, command_line, reserved;
};

struct memory_map_entry {
  uint64_t address, size;
  uint32_t type, reserved;
};

/* Any static variable may lie beyond the end of memory, so this uses none. */
static void require_room_for_image(const struct start_info *start) {
  const struct memory_map_entry *entries = physical_memory(start->memory_map);
  for (uint32_t i = 0; i < start->memory_map_count; i++)
    if (entries[i].type == MEMORY_RAM && entries[i].address <= (uintptr_t)image_text &&
        (uintptr_t)image_end <= entries[i].address + entries[i].size)
      return;
  char digits[sizeof "18446744073709551615"], *first = digits + sizeof digits - 1;
  *first = 0;
  for (uintptr_t kib = (uintptr_t)image_end >> 10; kib; kib /= 10) *--first = (char)('0' + kib % 10);
  serial_fail_early(BELLOWS_OUT_OF_MEMORY, "too little memory to boot: the image alone reaches up to ", first,
                    " KiB");
}

static void copy_memory_map(const struct start_info *start, struct boot_info *info) {
  const struct memory_map_entry *entries = physical_memory(start->memory_map);
  for (uint32_t i = 0; i < start->memory_map_count && info->usable_count < BOOT_MAX_RANGES; i++)
    if (entries[i].type == MEMORY_RAM)
      info->usable[info->usable_count++] =
          (struct boot_range){entries[i].address, entries[i].address + entries[i].size};
}

static void copy_command_line(const char *line, struct boot_info *info) {
  size_t length = strlen(line);
  if (length >= sizeof info->command_line)
    bellows_fail(BELLOWS_BAD_INPUT, "the command line is longer than %zu bytes",
                 sizeof info->command_line - 1);
  memcpy(info->command_line, line, length);
}

static void note_input(const struct module *module, struct boot_info *info) {
  info->input = (struct boot_range){module->address, module->address + module->size};
  if (info->input.start < (uintptr_t)image_end && info->input.end > info->image)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "too little memory to boot: the input was loaded over the image");
}

void pvh_start(uint32_t start_info_address) {
  const struct start_info *start = physical_memory(start_info_address);
  if (start->magic != START_INFO_MAGIC || start->version < VERSION_WITH_MEMORY_MAP)
    serial_fail_early(BELLOWS_BAD_INPUT, "the PVH loader gave no memory map", "", "");
  require_room_for_image(start);
  cpu_start_first();
  struct boot_info info = {.image = (uintptr_t)image_text, .rsdp = start->rsdp};
  copy_memory_map(start, &info);
  if (start->command_line) copy_command_line(physical_memory(start->command_line), &info);
  if (start->module_count) note_input(physical_memory(start->modules), &info);
  boot_continue(&info);
}
