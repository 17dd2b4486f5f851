#include "host.h"
#include "kernel/hardware.h"
#include "kernel/runner.h"
#include <kernel/console.h>
#include <kernel/cpu.h>
#include <mm/start.h>

enum { PCI_ADDRESS = 0xcf8, PCI_DATA = 0xcfc, PCI_DEVICES = 32, PCI_DEVICE_SHIFT = 11 };
enum {
  PCI_IDENTITY = 0,
  PCI_COMMAND = 4,
  PCI_WINDOW_LOW = 0x18,
  PCI_WINDOW_HIGH = 0x1c,
  PCI_DECODES_MEMORY = 2
};
enum { SHARED_MEMORY_DEVICE = 0x11101af4 }; /* QEMU's ivshmem */
enum { SPIN_NS = 100000, LONGEST_SLEEP_NS = 2000000 };

struct host_start host;
static struct host_window *window;
static struct lock window_lock;

static void out32(uint16_t port, uint32_t value) {
  __asm__ volatile("out %0, %1" : : "a"(value), "Nd"(port));
}

static uint32_t pci_read(unsigned device, unsigned offset) {
  out32(PCI_ADDRESS, 1U << 31 | device << PCI_DEVICE_SHIFT | offset);
  return in32(PCI_DATA);
}

/* The firmware has given the device its address. */
static struct host_window *find_window(void) {
  for (unsigned device = 0; device < PCI_DEVICES; device++) {
    if (pci_read(device, PCI_IDENTITY) != SHARED_MEMORY_DEVICE) continue;
    uint64_t address =
        (uint64_t)pci_read(device, PCI_WINDOW_HIGH) << 32 | (pci_read(device, PCI_WINDOW_LOW) & -PAGE_SIZE);
    out32(PCI_DATA, (uint16_t)pci_read(device, PCI_COMMAND) | PCI_DECODES_MEMORY);
    for (size_t at = 0; at < sizeof *window; at += PAGE_SIZE) mm_map_device(address + at);
    return physical_memory(address);
  }
  return NULL;
}

char *host_begin(void) {
  lock(&window_lock);
  return window ? window->data : NULL;
}

void host_end(void) { unlock(&window_lock); }

long host_ask(struct host_request request) {
  if (!window) return -EIO;
  window->request = request;
  window->busy = true;
  out8(RUNNER_PORT, HOST_DOORBELL);
  uint64_t start_ns = bellows_clock_ns();
  for (struct spin spin = {0}; window->busy;) {
    uint64_t now_ns = bellows_clock_ns();
    if (now_ns - start_ns < SPIN_NS)
      cpu_relax(&spin);
    else
      wait_on(&window->busy, true, now_ns + least((now_ns - start_ns) / 2, LONGEST_SLEEP_NS));
  }
  return window->result;
}

long host_get(struct host_request request, void *bytes) {
  const char *data = host_begin();
  request.size = least(request.size, HOST_DATA_SIZE);
  long result = host_ask(request);
  if (result > 0) memcpy(bytes, data, (size_t)result);
  host_end();
  return result;
}

long host_put(struct host_request request, const void *bytes) {
  char *data = host_begin();
  request.size = least(request.size, HOST_DATA_SIZE);
  if (data) memcpy(data, bytes, request.size);
  long result = host_ask(request);
  if (!data && request.operation == HOST_OUTPUT) console_write(bytes, (size_t)(result = (long)request.size));
  host_end();
  return result;
}

const char *host_start(void) {
  window = find_window();
  if (host_ask((struct host_request){.operation = HOST_START}) < 0) return "";
  memcpy(&host, window->data, sizeof host);
  return window->data + sizeof host;
}

int host_exit(int status) {
  host_begin();
  return host_ask((struct host_request){.operation = HOST_EXIT, .number = (uint32_t)status}) < 0 ? status : 0;
}
