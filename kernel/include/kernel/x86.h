/* What the processor offers, and the instructions that C cannot say. Bare metal only. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

struct cpu_features {
  bool tcg;          /* QEMU's translator, not KVM or hardware */
  bool virtual_cpus; /* each is a thread of some host */
  bool kvm_clock;
  bool check_banks; /* that say what a machine check was about */
  bool huge_pages;  /* of 1 GiB */
  bool x2apic, avx;
  unsigned physical_bits;
};

/* Constant once the first CPU is set up. */
extern struct cpu_features cpu_features;

enum { RFLAGS_STEP = 1 << 8, RFLAGS_INTERRUPTS = 1 << 9 };

static inline uint64_t read_cr3(void) {
  uint64_t root;
  __asm__ volatile("mov %%cr3, %0" : "=r"(root));
  return root;
}

static inline void write_cr3(uint64_t root) { __asm__ volatile("mov %0, %%cr3" : : "r"(root) : "memory"); }
static inline void invlpg(uintptr_t address) { __asm__ volatile("invlpg (%0)" : : "r"(address) : "memory"); }

/* Returns whether they were on, for interrupts_restore. */
static inline bool interrupts_disable(void) {
  uint64_t flags;
  __asm__ volatile("pushfq; pop %0; cli" : "=r"(flags) : : "memory");
  return flags & RFLAGS_INTERRUPTS;
}

static inline void interrupts_restore(bool on) {
  if (on) __asm__ volatile("sti" : : : "memory");
}
