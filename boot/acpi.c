/* Finds the CPUs and the power-management timer in the ACPI tables. */
#include "boot.h"
#include "kernel/hardware.h"
#include <bellows/system.h>
#include <string.h>

enum { BIOS_AREA = 0xe0000, BIOS_AREA_END = 0x100000, EBDA_SEGMENT = 0x40e, EBDA_SEARCHED = 1024 };
enum { ROOT_ALIGNMENT = 16, ROOT_CHECKSUMMED = 20, REVISION_WITH_XSDT = 2 };
enum { MADT_ENTRIES = 44, FADT_WITHOUT_FIXED_HARDWARE = 1 << 20, SPACE_MEMORY = 0, SPACE_PORTS = 1 };
enum { MADT_APIC = 0, MADT_X2APIC = 9, CPU_ENABLED = 1, LAST_XAPIC_ID = 254 };
#define EARLY_MAP_END (4UL << 30)

struct __attribute__((packed)) root_pointer {
  char signature[8];
  uint8_t checksum, vendor[6], revision;
  uint32_t rsdt, length;
  uint64_t xsdt;
};

struct __attribute__((packed)) table {
  char signature[4];
  uint32_t length;
  uint8_t other_fields[28];
};

/* Older ones end before `wide_timer`. */
struct __attribute__((packed)) fadt {
  struct table header;
  uint8_t before_timer[40];
  uint32_t timer_port; /* PM_TMR_BLK */
  uint8_t before_flags[32];
  uint32_t flags;
  uint8_t before_wide_timer[92];
  struct __attribute__((packed)) {
    uint8_t space, bits, first_bit, access_size;
    uint64_t address;
  } wide_timer; /* X_PM_TMR_BLK */
};

struct __attribute__((packed)) madt_entry {
  uint8_t type, length;
  union {
    struct __attribute__((packed)) {
      uint8_t processor, id;
      uint32_t flags;
    } apic;
    struct __attribute__((packed)) {
      uint16_t reserved;
      uint32_t id, flags;
    } x2apic;
  };
};

static bool is_root(uint64_t address) {
  const uint8_t *bytes = physical_memory(address);
  if (memcmp(bytes, "RSD PTR ", 8) != 0) return false;
  unsigned sum = 0;
  for (unsigned i = 0; i < ROOT_CHECKSUMMED; i++) sum += bytes[i];
  return (uint8_t)sum == 0;
}

static uint64_t search_root(uint64_t start, uint64_t end) {
  for (uint64_t address = start; address < end; address += ROOT_ALIGNMENT)
    if (is_root(address)) return address;
  return 0;
}

static const struct root_pointer *find_root(uint64_t address) {
  if (address && address < EARLY_MAP_END && is_root(address)) return physical_memory(address);
  uint64_t ebda = (uint64_t) * (const uint16_t *)physical_memory(EBDA_SEGMENT) << 4;
  address = search_root(ebda, ebda + EBDA_SEARCHED);
  if (!address) address = search_root(BIOS_AREA, BIOS_AREA_END);
  if (!address) bellows_fail(BELLOWS_BAD_INPUT, "this machine lacks ACPI tables, which Bellows needs");
  return physical_memory(address);
}

static const struct table *table_at(uint64_t address) {
  if (address >= EARLY_MAP_END)
    bellows_fail(BELLOWS_BAD_INPUT, "an ACPI table lies above 4 GiB, at %#lx", address);
  return physical_memory(address);
}

static const struct table *find_table(const struct root_pointer *root, const char *signature) {
  bool wide = root->revision >= REVISION_WITH_XSDT && root->xsdt;
  const struct table *list = table_at(wide ? root->xsdt : root->rsdt);
  size_t width = wide ? sizeof(uint64_t) : sizeof(uint32_t);
  for (size_t offset = sizeof *list; offset + width <= list->length; offset += width) {
    uint64_t address = 0;
    memcpy(&address, (const char *)list + offset, width);
    const struct table *table = table_at(address);
    if (memcmp(table->signature, signature, sizeof table->signature) == 0) return table;
  }
  bellows_fail(BELLOWS_BAD_INPUT, "this machine lacks the ACPI table %s, which Bellows needs", signature);
}

static void add_cpu(struct acpi_machine *machine, uint32_t id) {
  for (unsigned i = 0; i < machine->cpu_count; i++)
    if (machine->apic_ids[i] == id) return; /* firmware may list a CPU in both forms */
  if (machine->cpu_count == MAX_CPUS)
    bellows_fail(BELLOWS_BAD_INPUT, "this machine has more than %d CPUs, the most that Bellows runs on",
                 MAX_CPUS);
  if (id > LAST_XAPIC_ID && !cpu_features.x2apic)
    bellows_fail(BELLOWS_BAD_INPUT, "this machine lacks x2APIC, which the CPU with APIC id %u needs", id);
  machine->apic_ids[machine->cpu_count++] = id;
}

static void read_cpus(const struct table *madt, struct acpi_machine *machine) {
  for (size_t offset = MADT_ENTRIES; offset < madt->length;) {
    const struct madt_entry *entry = (const void *)((const char *)madt + offset);
    if (!entry->length) break;
    if (entry->type == MADT_APIC && entry->apic.flags & CPU_ENABLED) add_cpu(machine, entry->apic.id);
    if (entry->type == MADT_X2APIC && entry->x2apic.flags & CPU_ENABLED) add_cpu(machine, entry->x2apic.id);
    offset += entry->length;
  }
  if (!machine->cpu_count) bellows_fail(BELLOWS_BAD_INPUT, "the ACPI tables list no CPU");
}

/* The wide field counts wherever it can be used. */
static struct acpi_timer find_timer(const struct fadt *fadt) {
  if (fadt->flags & FADT_WITHOUT_FIXED_HARDWARE) return (struct acpi_timer){0};
  uint64_t wide = fadt->header.length >= sizeof *fadt ? fadt->wide_timer.address : 0;
  if (wide && fadt->wide_timer.space == SPACE_PORTS && wide <= UINT16_MAX)
    return (struct acpi_timer){wide, false};
  if (wide && fadt->wide_timer.space == SPACE_MEMORY && wide < EARLY_MAP_END)
    return (struct acpi_timer){wide, true};
  return (struct acpi_timer){fadt->timer_port, false};
}

void acpi_read(uint64_t rsdp, struct acpi_machine *machine) {
  const struct root_pointer *root = find_root(rsdp);
  *machine = (struct acpi_machine){0};
  read_cpus(find_table(root, "APIC"), machine);
  machine->timer = find_timer((const struct fadt *)find_table(root, "FACP"));
}
