#pragma once
#include "../collector.h"

extern const struct collector compressor, compressor_stw;
