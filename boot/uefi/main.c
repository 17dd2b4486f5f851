#include "loader.h"
#include <bellows/system.h>

enum { EXIT_ATTEMPTS = 8, SPARE_DESCRIPTORS = 64 };

struct memory_map {
  uint8_t *descriptors;
  UINTN capacity, size, stride, key;
};

static EFI_HANDLE loader;
static bool from_qemu;

_Noreturn void loader_fail(const CHAR16 *cause) {
  Print(L"error: %s\n", cause);
  if (from_qemu) qemu_exit(BELLOWS_BAD_INPUT);
  BS->Exit(loader, EFI_LOAD_ERROR, 0, NULL);
  __builtin_trap();
}

void *loader_allocate(EFI_MEMORY_TYPE type, uint64_t size) {
  EFI_PHYSICAL_ADDRESS address = 0;
  if (EFI_ERROR(BS->AllocatePages(AllocateAnyPages, type, pages_for(size), &address)))
    loader_fail(L"too little memory for the image and the input");
  return (void *)address;
}

static struct file read_file(const char *name) {
  return from_qemu ? qemu_read(name) : volume_read(loader, name);
}

static void read_command_line(struct boot_info *info) {
  struct file line = read_file("cmdline");
  while (line.size > 0 && line.bytes[line.size - 1] <= ' ') line.size--;
  if (line.size >= sizeof info->command_line) loader_fail(L"the command line is too long");
  CopyMem(info->command_line, line.bytes, line.size);
}

static uint64_t find_rsdp(void) {
  EFI_GUID acpi_2 = ACPI_20_TABLE_GUID, acpi_1 = ACPI_TABLE_GUID;
  void *rsdp = NULL;
  if (EFI_ERROR(LibGetSystemConfigurationTable(&acpi_2, &rsdp)))
    LibGetSystemConfigurationTable(&acpi_1, &rsdp);
  return (uint64_t)rsdp;
}

static EFI_STATUS refresh(struct memory_map *map) {
  UINT32 version;
  map->size = map->capacity;
  return BS->GetMemoryMap(&map->size, (EFI_MEMORY_DESCRIPTOR *)map->descriptors, &map->key, &map->stride,
                          &version);
}

/* With room to spare, since nothing may be allocated once the first attempt to leave the firmware is made. */
static struct memory_map read_memory_map(void) {
  struct memory_map map = {0};
  refresh(&map);
  map.capacity = map.size + SPARE_DESCRIPTORS * (map.stride + sizeof(EFI_MEMORY_DESCRIPTOR));
  map.descriptors = loader_allocate(MEMORY_FOR_IMAGE, map.capacity);
  if (EFI_ERROR(refresh(&map))) loader_fail(L"the firmware gives no memory map");
  return map;
}

static const EFI_MEMORY_DESCRIPTOR *descriptor(const struct memory_map *map, UINTN index) {
  return (const EFI_MEMORY_DESCRIPTOR *)(map->descriptors + index * map->stride);
}

static struct boot_range range_of(const EFI_MEMORY_DESCRIPTOR *entry) {
  return (struct boot_range){entry->PhysicalStart,
                             entry->PhysicalStart + entry->NumberOfPages * EFI_PAGE_SIZE};
}

static uint64_t memory_top(const struct memory_map *map) {
  uint64_t top = 0;
  for (UINTN i = 0; i < map->size / map->stride; i++) {
    const EFI_MEMORY_DESCRIPTOR *entry = descriptor(map, i);
    if ((entry->Attribute & EFI_MEMORY_WB) && range_of(entry).end > top) top = range_of(entry).end;
  }
  return top;
}

static void leave_firmware(struct memory_map *map) {
  /* A firmware event may change the map between the two calls. */
  for (int attempt = 0; attempt < EXIT_ATTEMPTS; attempt++)
    if (!EFI_ERROR(refresh(map)) && !EFI_ERROR(BS->ExitBootServices(loader, map->key))) return;
  loader_fail(L"the firmware does not end its boot services");
}

static bool is_usable(const EFI_MEMORY_DESCRIPTOR *entry) {
  return entry->Type == EfiConventionalMemory || entry->Type == EfiBootServicesCode ||
         entry->Type == EfiBootServicesData || entry->Type == EfiLoaderCode;
}

static void list_usable(const struct memory_map *map, struct boot_info *info) {
  for (UINTN i = 0; i < map->size / map->stride; i++) {
    if (!is_usable(descriptor(map, i))) continue;
    struct boot_range range = range_of(descriptor(map, i));
    if (info->usable_count > 0 && info->usable[info->usable_count - 1].end == range.start)
      info->usable[info->usable_count - 1].end = range.end;
    else if (info->usable_count < BOOT_MAX_RANGES)
      info->usable[info->usable_count++] = range;
  }
}

/* gnu-efi's start-up code calls it by the System V convention. */
EFI_STATUS efi_main(EFI_HANDLE self, EFI_SYSTEM_TABLE *system);

EFI_STATUS efi_main(EFI_HANDLE self, EFI_SYSTEM_TABLE *system) {
  InitializeLib(self, system);
  loader = self;

  struct file elf = read_file("image");
  if (!elf.bytes && qemu_present()) {
    from_qemu = true;
    elf = read_file("image");
  }
  if (!elf.bytes) loader_fail(L"there is no \\bellows\\image on the loader's volume");
  struct image image = elf_load(elf);
  struct file input = read_file("input");

  struct boot_info *info = loader_allocate(MEMORY_WITHHELD, sizeof *info);
  ZeroMem(info, sizeof *info);
  info->image = (uint64_t)image.bytes;
  info->rsdp = find_rsdp();
  info->input = (struct boot_range){(uint64_t)input.bytes, (uint64_t)input.bytes + input.size};
  read_command_line(info);

  struct memory_map map = read_memory_map();
  struct address_spaces spaces = paging_build(&image, memory_top(&map));
  leave_firmware(&map);
  list_usable(&map, info);
  if (from_qemu) qemu_announce_image();
  paging_enter(spaces, image.entry, info);
}
