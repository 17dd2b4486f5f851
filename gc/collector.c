/* Choosing the collector, and refusing what it cannot do. */
#include "collector.h"
#include <bellows/options.h>

#ifdef BELLOWS_BARRIERS
enum { HAS_BARRIERS = 1 };
#else
enum { HAS_BARRIERS = 0 };
#endif

#define NAME(name, operations, image) name,
#define ENTRY(name, operations, image) {&(operations), image},

static const char *const names[] = {EACH_COLLECTOR(NAME) NULL};
static const struct {
  const struct collector *operations;
  enum collector_image image;
} entries[] = {EACH_COLLECTOR(ENTRY)};

BELLOWS_OPTION(choice, .name = "collector", .kind = BELLOWS_CHOICE, .choices = names,
               .help = "the garbage collector");

const struct collector *collector;

const char *collector_name(void) { return names[choice.value]; }

void collector_choose(void) {
  if (entries[choice.value].image == BARRIER_IMAGE && !HAS_BARRIERS)
    bellows_fail(BELLOWS_BAD_INPUT,
                 "collector=%s needs gc_load and gc_store as barriers, and this image was built without them",
                 collector_name());
  collector = entries[choice.value].operations;
}

void collector_require(enum feature feature) {
  static const char *const features[] = {"pinning", "weak references", "ephemerons", "finalizers"};
  if (collector->lacks & feature)
    bellows_fail(BELLOWS_BAD_INPUT, "collector=%s does not support %s", collector_name(),
                 features[lowest_bit(feature)]);
}
