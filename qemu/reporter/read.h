/* Reading a console log. A run prints up to three parts, in this order: the log, the trace, the report. */
#pragma once
#include "lines.h"
#include "model.h"

/* Each `starts_` looks at the next line, and each `read_` takes the part that starts there. */
bool starts_gc_log(const struct lines *lines);
void read_gc_log(struct lines *lines, struct run *run);
bool starts_trace(const struct lines *lines);
void read_trace(struct lines *lines, struct run *run);
bool starts_report(const struct lines *lines);
void read_report(struct lines *lines, struct run *run);

/* Adds the log's runs to the page's last section. "-" is standard input, and the label may be NULL. */
void read_log(struct page *page, const char *path, const char *label);
