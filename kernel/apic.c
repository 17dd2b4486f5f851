#include "apic.h"
#include "hardware.h"

enum apic_register {
  ID = 0x20,
  TASK_PRIORITY = 0x80,
  END_OF_INTERRUPT = 0xb0,
  SPURIOUS = 0xf0,
  COMMAND = 0x300,
  COMMAND_TARGET = 0x310,
  TIMER = 0x320,
  LOCAL_INTERRUPT_0 = 0x350,
  LOCAL_INTERRUPT_1 = 0x360,
  TIMER_INITIAL = 0x380,
  TIMER_CURRENT = 0x390,
  TIMER_DIVISOR = 0x3e0,
};

enum { BASE_X2APIC = 1 << 10, BASE_ENABLED = 1 << 11, MSR_X2APIC = 0x800, XAPIC_ID_SHIFT = 24 };
enum { SOFTWARE_ENABLED = 1 << 8, MASKED = 1 << 16, DIVIDE_BY_1 = 0xb };
enum {
  SEND_NMI = 4 << 8,
  SEND_INIT = 5 << 8,
  SEND_STARTUP = 6 << 8,
  SEND_PENDING = 1 << 12,
  SEND_ASSERT = 1 << 14
};
enum { PIC_MASTER_MASK = 0x21, PIC_SLAVE_MASK = 0xa1 };

static volatile uint32_t *window;

static uint32_t read_register(enum apic_register offset) {
  return cpu_features.x2apic ? (uint32_t)read_msr(MSR_X2APIC + offset / 16) : window[offset / 4];
}

static void write_register(enum apic_register offset, uint32_t value) {
  if (cpu_features.x2apic)
    write_msr(MSR_X2APIC + offset / 16, value);
  else
    window[offset / 4] = value;
}

void pic_disable(void) {
  out8(PIC_MASTER_MASK, UINT8_MAX);
  out8(PIC_SLAVE_MASK, UINT8_MAX);
}

uint64_t apic_physical_address(void) { return read_msr(MSR_APIC_BASE) & ~(PAGE_SIZE - 1); }

uint32_t apic_start(void) {
  uint64_t base = read_msr(MSR_APIC_BASE) | BASE_ENABLED;
  write_msr(MSR_APIC_BASE, base);
  if (cpu_features.x2apic) write_msr(MSR_APIC_BASE, base | BASE_X2APIC);
  if (!window) window = physical_memory(apic_physical_address());
  write_register(SPURIOUS, SOFTWARE_ENABLED | VECTOR_SPURIOUS);
  write_register(TASK_PRIORITY, 0);
  write_register(LOCAL_INTERRUPT_0, MASKED);
  write_register(LOCAL_INTERRUPT_1, SEND_NMI); /* the line of the machine's own non-maskable interrupt */
  write_register(TIMER_INITIAL, 0);
  write_register(TIMER_DIVISOR, DIVIDE_BY_1);
  write_register(TIMER, VECTOR_TIMER);
  return cpu_features.x2apic ? read_register(ID) : read_register(ID) >> XAPIC_ID_SHIFT;
}

static void send(uint32_t apic_id, uint32_t command) {
  if (cpu_features.x2apic) {
    /* Unlike other MSR writes, this one may pass earlier stores. */
    __asm__ volatile("mfence; lfence" : : : "memory");
    write_msr(MSR_X2APIC + COMMAND / 16, (uint64_t)apic_id << 32 | command);
    return;
  }
  bool were_on = interrupts_disable(); /* the timer's handler sends too */
  while (!cpu_features.tcg && read_register(COMMAND) & SEND_PENDING) __builtin_ia32_pause();
  write_register(COMMAND_TARGET, apic_id << XAPIC_ID_SHIFT);
  write_register(COMMAND, command);
  interrupts_restore(were_on);
}

void apic_acknowledge(void) { write_register(END_OF_INTERRUPT, 0); }
void apic_interrupt(uint32_t apic_id) { send(apic_id, SEND_ASSERT | VECTOR_CALL); }
void apic_send_nmi(uint32_t apic_id) { send(apic_id, SEND_ASSERT | SEND_NMI); }
void apic_send_init(uint32_t apic_id) { send(apic_id, SEND_ASSERT | SEND_INIT); }

void apic_send_startup(uint32_t apic_id, uint64_t physical_page_address) {
  send(apic_id, SEND_ASSERT | SEND_STARTUP | (uint32_t)(physical_page_address >> PAGE_SHIFT));
}

void apic_timer_set(uint32_t count) { write_register(TIMER_INITIAL, count); }
uint32_t apic_timer_count(void) { return read_register(TIMER_CURRENT); }
