/* The store barrier, its records, and reading the view. refcount.c has the protocol. */
#pragma once
#include "cells.h"
#include "chunks.h"

void log_start(void);

void log_snoop(bool on);

/* Visits what an object points to in the view. Ask log_overflowed afterwards: the view may have become void.
 */
void each_in_view(struct cell cell, void (*visit)(struct cell target));

/* These three read the taken logs, and are for when log_overflowed has said no since those were taken. */
void log_clean_objects(void);
void log_each_object(void (*visit)(struct cell cell));
void log_each_old_target(void (*visit)(struct cell target));

/* In a pause: cleans and judges every object, empties every log, and forgets an overflow. */
void log_forget_everything(void);
