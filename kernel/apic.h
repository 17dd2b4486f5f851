/* The local APIC, as x2APIC where the processor offers that. */
#pragma once
#include <stdint.h>

enum { VECTOR_CALL = 0xe0, VECTOR_TIMER = 0xe1, VECTOR_SPURIOUS = 0xff };

void pic_disable(void);

/* The page of the registers, which apic_start expects at DIRECT_MAP. */
uint64_t apic_physical_address(void);

/* Enables this CPU's APIC, with its timer stopped, and returns its id. */
uint32_t apic_start(void);

void apic_acknowledge(void);
void apic_interrupt(uint32_t apic_id);
void apic_send_nmi(uint32_t apic_id);
void apic_send_init(uint32_t apic_id);
void apic_send_startup(uint32_t apic_id, uint64_t physical_page_address);

/* The timer counts down once and interrupts at zero. Setting zero stops it. */
void apic_timer_set(uint32_t count);
uint32_t apic_timer_count(void);
