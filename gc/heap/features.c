#include "features.h"
#include "object.h"

static const char *collector_name;
static unsigned lacking;

void features_withhold(const char *collector, unsigned features) {
  collector_name = collector;
  lacking = features;
}

void feature_require(enum feature feature) {
  static const char *const names[] = {"pinning", "weak references", "ephemerons", "finalizers",
                                      "tagged values"};
  if (lacking & feature)
    bellows_fail(BELLOWS_BAD_INPUT, "collector=%s does not support %s", collector_name,
                 names[lowest_bit(feature)]);
}
