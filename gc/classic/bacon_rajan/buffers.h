/* The store barrier, and the mutation buffers that it fills. */
#pragma once

void buffers_start(void);

/* Applies the taken buffers to the counts, and frees them. None of them may have overflowed. */
void buffers_apply(void);
