/* The tree of files as a whole: what it starts with, and what is sent back of it. */
#include "files.h"
#include "host.h"
#include "memory.h"
#include <stdio.h>
#include <sys/mman.h>

enum { FOLDER_MODE = 0755, SHARED_MODE = 01777, DEVICE_MODE = 0666, STREAMS = 3 };

static _Noreturn void fail(void) {
  bellows_fail(BELLOWS_OUT_OF_MEMORY,
               "too little memory to boot: no room for the folders /dev, /proc and /tmp");
}

/* Adds what programs take for granted, unless --files has something of that name. */
static struct node *provide(struct node *folder, const char *name, enum kind kind, mode_t permissions) {
  if (!folder || folder->kind != FOLDER || folder_load(folder) < 0) return NULL;
  struct entry *entry = folder_find(folder, name);
  if (entry) return kind == FOLDER ? entry->node : NULL;
  struct node *node = folder_create(folder, name, kind, permissions, NULL);
  if (!node) fail();
  node->is_new = false;
  folder->last->unlisted = folder == root_folder;
  return node;
}

void files_start(void) {
  root_folder = working_folder = node_new(FOLDER, FOLDER_MODE);
  if (!root_folder) fail();
  root_folder->links = 1;
  root_folder->host = host.root;
  provide(root_folder, "tmp", FOLDER, SHARED_MODE);
  provide(provide(provide(root_folder, "proc", FOLDER, FOLDER_MODE), "self", FOLDER, FOLDER_MODE), "maps",
          MAPS, 0444);
  struct node *devices = provide(root_folder, "dev", FOLDER, FOLDER_MODE);
  provide(devices, "shm", FOLDER, SHARED_MODE);
  provide(devices, "null", NOTHING, DEVICE_MODE);
  provide(devices, "zero", ZEROS, DEVICE_MODE);
  provide(devices, "full", FULL, DEVICE_MODE);
  provide(devices, "random", RANDOM, DEVICE_MODE);
  provide(devices, "urandom", RANDOM, DEVICE_MODE);
  for (int i = 0; i < STREAMS; i++) {
    static const char *const names[STREAMS] = {"stdin", "stdout", "stderr"};
    struct node *name = provide(devices, names[i], DESCRIPTOR, DEVICE_MODE), *stream = node_new(STREAM, 0);
    if (descriptor_open(stream, i ? O_WRONLY : O_RDONLY) < 0) fail();
    if (name) name->descriptor = i;
    stream->descriptor = i;
    stream->mode = (host.terminals >> i & 1 ? S_IFCHR : S_IFIFO) | S_IRUSR | S_IWUSR;
  }
}

/* glibc reads this to find the main thread's stack. */
struct node *files_list_mappings(void) {
  struct node *text = node_new(REGULAR, 0444);
  struct vectors vectors;
  vectors_save(&vectors);
  for (struct extent at = memory_extent(0); text && at.end; at = memory_extent(at.end)) {
    char line[80];
    int length = snprintf(line, sizeof line, "%lx-%lx %c%c%cp 00000000 00:00 0\n", at.start, at.end,
                          at.protection & PROT_READ ? 'r' : '-', at.protection & PROT_WRITE ? 'w' : '-',
                          at.protection & PROT_EXEC ? 'x' : '-');
    node_write(text, text->size, line, (size_t)length);
  }
  vectors_restore(&vectors);
  return text;
}

/* The next entry in a walk of the whole tree, in which a folder comes before what it holds. */
static struct entry *entry_after(struct entry *entry) {
  if (entry->node->kind == FOLDER && entry->node->first) return entry->node->first;
  while (entry && !entry->next) entry = entry->folder->name;
  return entry ? entry->next : NULL;
}

static _Noreturn void fail_to_save(const struct entry *entry, long error) {
  bellows_fail(error == -ENOSPC || error == -ENOMEM ? BELLOWS_OUT_OF_MEMORY : BELLOWS_BAD_INPUT,
               "--files-out: cannot bring back '%s': %s", entry->name,
               error == -ENAMETOOLONG ? "its path is too long"
                                      : "the rest of it cannot be fetched from --files");
}

/* All that lies in a renamed folder has a new name too. */
static void complete(const struct entry *entry) {
  struct node *node = entry->node;
  if (entry->folder->has_moved) node->is_new = true;
  if (entry->folder->has_moved && node->kind == FOLDER) node->has_moved = true;
  long result = 0;
  if (node->kind == FOLDER && node->has_moved) result = folder_load(node);
  if (node->kind == REGULAR && node->is_new) result = node_load(node, 0, node->size, false);
  if (result < 0) fail_to_save(entry, result);
}

static void save_contents(struct node *node, char *data) {
  size_t end = least(node->size, node->capacity * PAGE_SIZE);
  for (size_t offset = 0, size; offset < end; offset += size ? size : PAGE_SIZE) {
    for (size = 0; size < HOST_DATA_SIZE && node_frame(node, (offset + size) / PAGE_SIZE).number;)
      size += PAGE_SIZE;
    if (size)
      host_ask((struct host_request){HOST_CONTENTS, 0, offset, (size_t)node_read(node, offset, data, size)});
  }
  host_ask((struct host_request){.operation = HOST_CONTENTS});
}

static void save(const struct entry *entry) {
  struct node *node = entry->node;
  if (!node->is_new || (node->kind != REGULAR && node->kind != FOLDER && node->kind != LINK)) return;
  const char *path = entry_path(entry, self->buffer + PATH_MAX);
  if (!path) fail_to_save(entry, -ENAMETOOLONG);
  char *data = host_begin();
  strcpy(data, path + 1);
  strcpy(data + strlen(path), node->kind == LINK ? node->target : "");
  long result = host_ask((struct host_request){HOST_SAVE, node->mode, node->size, 0});
  if (result == 0 && node->kind == REGULAR) save_contents(node, data);
  host_end();
}

void files_save(void) {
  lock(&files_lock);
  if (!host.saves) return;
  /* In two walks, since saving may overwrite the host's originals. */
  for (struct entry *entry = root_folder->first; entry; entry = entry_after(entry)) complete(entry);
  for (struct entry *entry = root_folder->first; entry; entry = entry_after(entry)) save(entry);
}
