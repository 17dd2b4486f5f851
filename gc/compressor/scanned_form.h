/* What stands in for the two Compressors under scanned roots. */
#pragma once
#include "gc/cycle/collector.h"

const struct collector *compressor_for_scanned_roots(void);
const struct collector *compressor_stw_for_scanned_roots(void);
