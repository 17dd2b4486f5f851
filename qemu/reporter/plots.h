/* The plots. Each prints SVG, or prints nothing and returns false if the logs lack its data. */
#pragma once
#include "model.h"

struct plot {
  const char *name;
  bool (*draw)(const struct section *section);
};

/* In the order of the page; a NULL name ends them. */
extern const struct plot plots[];

/* The name is that of a plot, of a numeric field, or "speedup:" and a field that is a time. */
bool plot_draw(const struct section *section, const char *name);

bool plot_pauses(const struct section *section);
bool plot_operations(const struct section *section);
bool plot_traps(const struct section *section);
bool plot_utilisation(const struct section *section);
bool plot_heap(const struct section *section);
bool plot_flip(const struct section *section);
bool plot_phases(const struct section *section);
bool plot_timeline(const struct section *section);

/* "1.25 ms ± 20 µs" */
const char *mean_text(const struct mean *mean, enum unit unit);
