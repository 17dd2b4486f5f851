/* mm's side of <kernel/memory.h>. */
#pragma once

/* Registers the provider. */
void kernel_memory_start(void);
