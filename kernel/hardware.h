/* Architectural bits and instructions that only the kernel and boot use. Assembly may include this. */
#pragma once

#define CR0_PROTECTED (1 << 0)
#define CR0_MONITOR_FPU (1 << 1)
#define CR0_FPU_PRESENT (1 << 4)
#define CR0_NUMERIC_ERROR (1 << 5)
#define CR0_WRITE_PROTECT (1 << 16)
#define CR0_PAGING 0x80000000
#define CR0_RUNNING                                                                                          \
  (CR0_PROTECTED | CR0_MONITOR_FPU | CR0_FPU_PRESENT | CR0_NUMERIC_ERROR | CR0_WRITE_PROTECT | CR0_PAGING)

#define CR4_PAE (1 << 5)
#define CR4_MACHINE_CHECK (1 << 6)
#define CR4_FXSAVE (1 << 9)
#define CR4_SIMD_EXCEPTIONS (1 << 10)
#define CR4_FSGSBASE (1 << 16)
#define CR4_XSAVE (1 << 18)

#define MSR_APIC_BASE 0x1b
#define MSR_EFER 0xc0000080
#define MSR_FS_BASE 0xc0000100
#define MSR_GS_BASE 0xc0000101
#define EFER_LONG_MODE (1 << 8)
#define EFER_NO_EXECUTE (1 << 11)

#define CODE_SELECTOR 8
/* Ring 0, 64-bit, and already marked accessed, so that it may lie in a read-only page. */
#define CODE_DESCRIPTOR 0x00209b0000000000
#define DATA_DESCRIPTOR 0x0000930000000000

#define CPU_RESUME_PC 8 /* in struct cpu */

#define EXCEPTION_COUNT 32
#define EXCEPTION_STUB_SIZE 16

#ifndef __ASSEMBLER__
#include <kernel/layout.h>
#include <kernel/x86.h>

static inline void *physical_memory(uint64_t address) { return (void *)(DIRECT_MAP + address); }

static inline uint8_t in8(uint16_t port) {
  uint8_t value;
  __asm__ volatile("in %1, %0" : "=a"(value) : "Nd"(port));
  return value;
}

static inline uint32_t in32(uint16_t port) {
  uint32_t value;
  __asm__ volatile("in %1, %0" : "=a"(value) : "Nd"(port));
  return value;
}

static inline void out8(uint16_t port, uint8_t value) {
  __asm__ volatile("out %0, %1" : : "a"(value), "Nd"(port));
}

static inline uint64_t read_msr(uint32_t msr) {
  uint32_t low, high;
  __asm__ volatile("rdmsr" : "=a"(low), "=d"(high) : "c"(msr));
  return (uint64_t)high << 32 | low;
}

static inline void write_msr(uint32_t msr, uint64_t value) {
  __asm__ volatile("wrmsr" : : "c"(msr), "a"((uint32_t)value), "d"((uint32_t)(value >> 32)) : "memory");
}

/* The fence keeps the reading from passing earlier loads, which could make time run backwards
 * between CPUs. */
static inline uint64_t read_tsc(void) {
  uint32_t low, high;
  __asm__ volatile("lfence; rdtsc" : "=a"(low), "=d"(high) : : "memory");
  return (uint64_t)high << 32 | low;
}

/* With interrupts off: sleeps until one has been handled. None is missed. */
void await_interrupt(void);
#endif
