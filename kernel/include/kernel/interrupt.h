/* Page faults, timer ticks and cross-calls. Bare metal only. No hook here may trap or touch a vector
 * register. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

/* Bits of a page fault's error code. */
enum { FAULT_PRESENT = 1 << 0, FAULT_WRITE = 1 << 1, FAULT_RESERVED = 1 << 3, FAULT_FETCH = 1 << 4 };

/* Runs on the CPU's fault stack, with the thread's %fs. Cross-calls reach it only in cpu_relax. True retries
 * the access. False panics with the address and the kind of access, or reports a stack overflow. */
typedef bool page_fault_hook(uintptr_t address, uintptr_t pc, uint64_t error);

/* Whether the page tables allow an access now. It only reads them, so it may run inside any handler. */
typedef bool access_hook(uintptr_t address, bool write);
void page_fault_set_hooks(page_fault_hook *handle, access_hook *allows);

/* Asked first about each write to a present page, inside any handler too, with interrupts off. It must not
 * spin. True retries the access. */
typedef bool first_write_hook(uintptr_t address);
void page_fault_set_first_write_hook(first_write_hook *hook);

/* Runs in the timer interrupt of a busy CPU, about every 4 ms and never inside a page fault, with the
 * interrupted instruction. It takes no lock. There is room for four hooks. */
typedef void tick_hook(uintptr_t pc, uint64_t now_ns);
void tick_add_hook(tick_hook *hook);

/* Bit i stands for CPU i. */
typedef uint64_t cpu_set;

/* Runs the function on each CPU of the set, the caller's too if it is named, and returns when all have
 * finished. The function runs with interrupts off and takes no lock. Any number of CPUs may call at once,
 * with interrupts off and in a page fault too, but not from a tick hook or another cross-call. */
void cross_call(cpu_set targets, void (*function)(void *), void *argument);
