/* What the loader and qemu/run say to each other. Files come by QEMU's firmware configuration device, which
 * copies hundreds of megabytes at once and needs no disk image. Its numbers are big-endian. */
#include "loader.h"

enum {
  PORT_SELECTOR = 0x510,
  PORT_DATA = 0x511,
  PORT_DMA_HIGH = 0x514,
  PORT_DMA_LOW = 0x518,
  PORT_EXIT = 0xf4
};
enum { ITEM_SIGNATURE = 0, ITEM_DIRECTORY = 0x19 };
enum { DMA_ERROR = 1, DMA_READ = 2, DMA_SELECT = 8, DMA_ITEM_SHIFT = 16 };
enum { PORT_SERIAL = 0x3f8, PORT_SERIAL_STATUS = 0x3fd, SERIAL_IDLE = 0x40, START_OF_TEXT = 2 };

struct directory_entry {
  uint32_t size;
  uint16_t item, reserved;
  CHAR8 name[56];
};

struct dma_request {
  uint32_t control, length;
  uint64_t address;
};

static void out8(uint16_t port, uint8_t value) { __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port)); }
static void out16(uint16_t port, uint16_t value) {
  __asm__ volatile("outw %0, %1" : : "a"(value), "Nd"(port));
}
static void out32(uint16_t port, uint32_t value) {
  __asm__ volatile("outl %0, %1" : : "a"(value), "Nd"(port) : "memory");
}

static uint8_t in8(uint16_t port) {
  uint8_t value;
  __asm__ volatile("inb %1, %0" : "=a"(value) : "Nd"(port));
  return value;
}

static void read_selected(void *destination, uint64_t size) {
  for (uint64_t i = 0; i < size; i++) ((uint8_t *)destination)[i] = in8(PORT_DATA);
}

bool qemu_present(void) {
  char signature[4];
  out16(PORT_SELECTOR, ITEM_SIGNATURE);
  read_selected(signature, sizeof signature);
  return CompareMem(signature, "QEMU", sizeof signature) == 0;
}

static struct file read_item(uint16_t item, uint32_t size) {
  if (size == 0) return (struct file){0};
  struct file file = {loader_allocate(MEMORY_FOR_IMAGE, size), size};
  volatile struct dma_request request = {
      .control = __builtin_bswap32((uint32_t)item << DMA_ITEM_SHIFT | DMA_SELECT | DMA_READ),
      .length = __builtin_bswap32(size),
      .address = __builtin_bswap64((uint64_t)file.bytes),
  };
  out32(PORT_DMA_HIGH, __builtin_bswap32((uint32_t)((uint64_t)&request >> 32)));
  out32(PORT_DMA_LOW, __builtin_bswap32((uint32_t)(uint64_t)&request));
  while (request.control != 0)
    if (__builtin_bswap32(request.control) & DMA_ERROR) loader_fail(L"QEMU could not copy a file");
  return file;
}

struct file qemu_read(const char *name) {
  static const CHAR8 folder[] = "opt/bellows/";
  uint32_t count;
  out16(PORT_SELECTOR, ITEM_DIRECTORY);
  read_selected(&count, sizeof count);
  for (count = __builtin_bswap32(count); count > 0; count--) {
    struct directory_entry entry;
    read_selected(&entry, sizeof entry);
    if (CompareMem(entry.name, folder, sizeof folder - 1) == 0 &&
        strcmpa(entry.name + sizeof folder - 1, (const CHAR8 *)name) == 0)
      return read_item(__builtin_bswap16(entry.item), __builtin_bswap32(entry.size));
  }
  return (struct file){0};
}

static void drain_serial(void) {
  while (!(in8(PORT_SERIAL_STATUS) & SERIAL_IDLE)) __builtin_ia32_pause();
}

void qemu_announce_image(void) {
  drain_serial();
  out8(PORT_SERIAL, START_OF_TEXT);
  drain_serial();
}

void qemu_exit(uint8_t status) {
  drain_serial();
  out32(PORT_EXIT, status + 1U);
}
