#pragma once

/* For GC_init: its caller counts as registered. */
void __bellows_libgc_register_first(void);
