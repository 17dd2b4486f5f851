/* For programs that measure: adds their own figures to what report=json prints when main returns. Nothing
 * here is a safepoint. */
#pragma once
#include <bellows/language.h>
#include <stdint.h>

BELLOWS_BEGIN_

/* Bracket the timed part of a workload. A program that calls neither is timed as a whole, and prints no
 * report unless one is asked for; after these calls, the default is a table for people. */
void report_begin(const char *workload);
void report_end(uint64_t check);

/* Adds a field, or sets it again. Both copy their strings. */
void report_number(const char *name, uint64_t value);
void report_text(const char *name, const char *value);

/* Records one operation of the calling thread. */
void report_operation(uint64_t latency_ns);

BELLOWS_END_
