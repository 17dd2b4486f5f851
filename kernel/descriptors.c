/* The GDT and the IDT, which all CPUs share. */
#include "apic.h"
#include "hardware.h"
#include "percpu.h"
#include "trap.h"
#include <kernel/scanned.h>

enum { PRESENT_TASK_STATE = 0x89, PRESENT_INTERRUPT_GATE = 0x8e, VECTORS = 256 };

struct task_descriptor {
  uint16_t limit, base_0;
  uint8_t base_16, type, flags, base_24;
  uint32_t base_32, reserved;
};

struct gate {
  uint16_t offset_0, selector;
  uint8_t stack, type;
  uint16_t offset_16;
  uint32_t offset_32, reserved;
};

struct __attribute__((packed)) table_register {
  uint16_t limit;
  const void *base;
};

static struct global_table {
  uint64_t null, code, data; /* `syscall` loads the selector after the code's into %ss */
  struct task_descriptor tasks[MAX_CPUS];
} gdt = {.code = CODE_DESCRIPTOR, .data = DATA_DESCRIPTOR};

static struct gate idt[VECTORS];

static void set_gate(unsigned vector, const char *entry, enum trap_stack stack) {
  uintptr_t offset = (uintptr_t)entry;
  idt[vector] = (struct gate){.offset_0 = (uint16_t)offset,
                              .offset_16 = (uint16_t)(offset >> 16),
                              .offset_32 = (uint32_t)(offset >> 32),
                              .selector = CODE_SELECTOR,
                              .stack = (uint8_t)(stack + 1),
                              .type = PRESENT_INTERRUPT_GATE};
}

static void fill_idt(void) {
  for (unsigned vector = 0; vector < VECTORS; vector++) set_gate(vector, spurious_entry, INTERRUPT_STACK);
  for (unsigned vector = 0; vector < EXCEPTION_COUNT; vector++)
    set_gate(vector, exception_entries + (size_t)vector * EXCEPTION_STUB_SIZE, EMERGENCY_STACK);
  if (roots_are_scanned()) set_gate(VECTOR_STEP, step_entry, INTERRUPT_STACK);
  set_gate(VECTOR_NMI, nmi_entry, NMI_STACK);
  set_gate(VECTOR_PAGE_FAULT, page_fault_entry, FAULT_STACK);
  set_gate(VECTOR_TIMER, timer_entry, INTERRUPT_STACK);
  set_gate(VECTOR_CALL, call_entry, INTERRUPT_STACK);
}

void descriptors_load(struct cpu *cpu) {
  if (cpu->index == 0) fill_idt();
  uintptr_t base = (uintptr_t)&cpu->task_state;
  cpu->task_state.io_map = sizeof cpu->task_state;
  gdt.tasks[cpu->index] = (struct task_descriptor){.limit = sizeof cpu->task_state - 1,
                                                   .base_0 = (uint16_t)base,
                                                   .base_16 = (uint8_t)(base >> 16),
                                                   .base_24 = (uint8_t)(base >> 24),
                                                   .base_32 = (uint32_t)(base >> 32),
                                                   .type = PRESENT_TASK_STATE};
  struct table_register global = {sizeof gdt - 1, &gdt}, interrupts = {sizeof idt - 1, idt};
  uint16_t task = (uint16_t)(offsetof(struct global_table, tasks) + cpu->index * sizeof gdt.tasks[0]);
  __asm__ volatile("lgdt %0; lidt %1; ltr %2" : : "m"(global), "m"(interrupts), "r"(task) : "memory");
  segments_reload();
}
