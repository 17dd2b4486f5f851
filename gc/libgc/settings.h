/* The settings that have no public variable. */
#pragma once
#include <gc/gc_mark.h>

struct settings {
  GC_on_collection_event_proc on_collection_event;
  GC_start_callback_proc start_callback;
  GC_warn_proc warn_proc;
  GC_abort_func abort_func;
  size_t min_bytes_allocd;
  int force_unmap_on_gcollect, disable_automatic_collection;
};
extern struct settings settings;

/* Calls the program's warning procedure. */
void settings_warn(const char *format, GC_word argument);

/* For GC_init, which is in program/ because it reads the environment. */
void __bellows_libgc_start(void);
