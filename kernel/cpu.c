/* Finding out what the processor offers, and setting up each CPU. */
#include "clock.h"
#include "ending.h"
#include "hardware.h"
#include "percpu.h"
#include "scheduler.h"
#include "serial.h"
#include "start.h"
#include "timer.h"
#include <cpuid.h>
#include <kernel/memory.h>
#include <string.h>

enum { LEAF_BASIC = 1, LEAF_STRUCTURED = 7, LEAF_HYPERVISOR = 0x40000000, LEAF_KVM };
#define LEAF_EXTENDED 0x80000001U
#define LEAF_ADDRESS_SIZES 0x80000008U
enum { HAS_APIC = 1 << 9, HAS_X2APIC = 1 << 21, HAS_NO_EXECUTE = 1 << 20, HAS_HUGE_PAGES = 1 << 26 };
enum { HAS_MACHINE_CHECK = 1 << 7, HAS_CHECK_BANKS = 1 << 14 };
enum { HAS_KVM_CLOCK = 1 << 3, HAS_KVM_CLOCK_FLAGS = 1 << 24 };
#define HAS_HYPERVISOR (1U << 31)
enum { XSTATE_X87 = 1, XSTATE_SSE = 2, XSTATE_AVX = 4 };
enum { MXCSR_MASK_ALL = 0x1f80, DEFAULT_PHYSICAL_BITS = 36 };

enum { EARLY_STACK_SIZE = 16 << 10 };
static const size_t trap_stack_size[TRAP_STACKS] = {[FAULT_STACK] = 64 << 10,
                                                    [INTERRUPT_STACK] = 16 << 10,
                                                    [EMERGENCY_STACK] = 16 << 10,
                                                    [NMI_STACK] = 8 << 10};

struct cpu cpus[MAX_CPUS];
struct cpu_features cpu_features;
static unsigned count = 1;
static bool has_fsgsbase, has_machine_check;
static const char *accelerator = "hardware";

unsigned cpu_count(void) { return count; }
void cpu_set_count(unsigned found) { count = found; }
const char *bellows_accelerator(void) { return accelerator; }

unsigned cpu_index(void) {
  unsigned index;
  __asm__ volatile("mov %%gs:%c1, %0" : "=r"(index) : "i"(offsetof(struct cpu, index)));
  return index;
}

void cpu_set_thread_pointer(void *pointer) {
  if (has_fsgsbase)
    __asm__ volatile("wrfsbase %0" : : "r"(pointer) : "memory");
  else
    write_msr(MSR_FS_BASE, (uintptr_t)pointer);
}

struct leaf {
  unsigned a, b, c, d;
};

/* All zero if the processor does not have the leaf. */
static struct leaf read_leaf(unsigned number) {
  struct leaf leaf = {0};
  __get_cpuid_count(number, 0, &leaf.a, &leaf.b, &leaf.c, &leaf.d);
  return leaf;
}

static void detect_hypervisor(void) {
  unsigned highest, name[3];
  __cpuid(LEAF_HYPERVISOR, highest, name[0], name[1], name[2]);
  cpu_features.tcg = memcmp(name, "TCGTCGTCGTCG", sizeof name) == 0;
  if (cpu_features.tcg) accelerator = "tcg";
  if (memcmp(name, "KVMKVMKVM\0\0", sizeof name) != 0) return;
  accelerator = "kvm";
  struct leaf kvm;
  __cpuid(LEAF_KVM, kvm.a, kvm.b, kvm.c, kvm.d);
  cpu_features.kvm_clock = kvm.a & HAS_KVM_CLOCK && kvm.a & HAS_KVM_CLOCK_FLAGS;
}

/* Returns the name of something that Bellows needs and the processor lacks, or NULL. */
static const char *detect_features(void) {
  struct leaf basic = read_leaf(LEAF_BASIC), extended = read_leaf(LEAF_EXTENDED);
  uint8_t physical_bits = (uint8_t)read_leaf(LEAF_ADDRESS_SIZES).a;
  cpu_features.physical_bits = physical_bits ? physical_bits : DEFAULT_PHYSICAL_BITS;
  cpu_features.huge_pages = extended.d & HAS_HUGE_PAGES;
  cpu_features.x2apic = basic.c & HAS_X2APIC;
  cpu_features.avx = (basic.c & bit_AVX) && (basic.c & bit_XSAVE);
  has_fsgsbase = read_leaf(LEAF_STRUCTURED).b & bit_FSGSBASE;
  has_machine_check = basic.d & HAS_MACHINE_CHECK;
  cpu_features.check_banks = basic.d & HAS_CHECK_BANKS;
  cpu_features.virtual_cpus = basic.c & HAS_HYPERVISOR;
  if (cpu_features.virtual_cpus) detect_hypervisor();

  if (!(basic.c & bit_POPCNT)) return "the popcnt instruction";
  if (!(extended.d & HAS_NO_EXECUTE)) return "no-execute pages";
  if (!(basic.d & HAS_APIC)) return "a local APIC";
  return NULL;
}

static void set_up(unsigned index) {
  uint64_t cr4 = CR4_PAE | CR4_FXSAVE | CR4_SIMD_EXCEPTIONS;
  if (has_machine_check) cr4 |= CR4_MACHINE_CHECK;
  if (has_fsgsbase) cr4 |= CR4_FSGSBASE;
  if (cpu_features.avx) cr4 |= CR4_XSAVE;
  __asm__ volatile("mov %0, %%cr0; mov %1, %%cr4" : : "r"((uint64_t)CR0_RUNNING), "r"(cr4) : "memory");
  if (cpu_features.avx)
    __asm__ volatile("xsetbv" : : "c"(0), "d"(0), "a"(XSTATE_X87 | XSTATE_SSE | XSTATE_AVX));
  const uint32_t mxcsr = MXCSR_MASK_ALL;
  __asm__ volatile("fninit; ldmxcsr %0" : : "m"(mxcsr));

  struct cpu *cpu = &cpus[index];
  cpu->self = cpu;
  cpu->index = index;
  descriptors_load(cpu);
  write_msr(MSR_GS_BASE, (uintptr_t)cpu);
}

void cpu_start_first(void) {
  static _Alignas(16) char early_stacks[TRAP_STACKS][EARLY_STACK_SIZE];
  for (unsigned i = 0; i < TRAP_STACKS; i++)
    cpus[0].task_state.stack_top[i] = (uintptr_t)early_stacks[i] + EARLY_STACK_SIZE;
  const char *lacking = detect_features();
  set_up(0);
  /* Not by bellows_fail: the C library is free to use the missing instruction. */
  if (lacking) serial_fail_early(BELLOWS_BAD_INPUT, "this CPU lacks ", lacking, ", which Bellows needs");
  serial_start();
  write_msr(MSR_EFER, read_msr(MSR_EFER) | EFER_NO_EXECUTE);
}

void cpu_start_other(unsigned index) {
  set_up(index);
  clock_start_other();
  scheduler_adopt_idle();
  timer_start_other();
}

void *cpu_allocate(unsigned index) {
  struct cpu *cpu = &cpus[index];
  bool enough = true;
  for (unsigned i = 0; enough && i < TRAP_STACKS; i++) {
    char *stack = memory_allocate(trap_stack_size[i]);
    enough = stack != NULL;
    if (enough) cpu->task_state.stack_top[i] = (uintptr_t)stack + trap_stack_size[i];
  }
  cpu->idle = enough ? thread_allocate(IDLE_STACK_SIZE) : NULL;
  if (!cpu->idle)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "too little memory to boot: no room for the stacks of CPU %u of %u",
                 index + 1, count);
  return cpu->idle->stack + cpu->idle->stack_size;
}
