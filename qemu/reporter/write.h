/* The outputs. All go to standard output. */
#pragma once
#include "model.h"

void write_html(const struct page *page, const char *title);
void write_chrome_trace(const struct page *page);
void write_hdr_percentiles(const struct distribution *distribution);
void write_runs_csv(const struct page *page);
void write_summary_csv(const struct page *page);
void write_events_csv(const struct page *page);
void write_utilisation_csv(const struct page *page);
