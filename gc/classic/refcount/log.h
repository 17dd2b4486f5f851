/* The store barrier, its logs, and reading the view. refcount.c has the protocol. */
#pragma once
#include "cells.h"

void log_start(void);

/* Before an epoch: whether a thread that waits for memory may be refused after it. Logs then keep to their
 * reserve until that thread has its answer. */
void log_give_way(bool on);

void log_snoop(bool on);

/* Sends the CPUs to their other logs. After a handshake, the ones they leave are the taken logs. */
void log_switch(void);

/* Whether an object has been written without a record. To be asked after reading the view. */
bool log_overflowed(void);

/* Visits what an object points to in the view. */
void each_in_view(struct cell cell, void (*visit)(struct cell target));

/* These three read the taken logs, and are for when log_overflowed has said no since those were taken. */
void log_clean_objects(void);
void log_each_object(void (*visit)(struct cell cell));
void log_each_old_target(void (*visit)(struct cell target));

void log_free_taken(void);

/* In a pause: cleans and judges every object, empties every log, and forgets an overflow. */
void log_forget_everything(void);
