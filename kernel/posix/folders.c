/* Folders, and following paths through them. A link is only ever followed here, so none leads to the host. */
#include "files.h"
#include "host.h"

enum { BUCKETS = 1 << 14, MOST_LINKS = 40 };

struct node *root_folder, *working_folder;
static struct entry *buckets[BUCKETS];

static struct entry **bucket_of(const struct node *folder, const char *name) {
  uint64_t hash = folder->number;
  for (; *name; name++) hash = (hash ^ (unsigned char)*name) * 0x100000001b3;
  return &buckets[(hash ^ hash >> 32) % BUCKETS];
}

struct entry *folder_find(const struct node *folder, const char *name) {
  struct entry *entry = *bucket_of(folder, name);
  while (entry && (entry->folder != folder || strcmp(entry->name, name) != 0)) entry = entry->next_in_bucket;
  return entry;
}

struct node *folder_parent(struct node *folder) {
  return folder->name ? folder->name->folder : folder;
}

struct entry *entry_new(const char *name) {
  size_t size = strlen(name) + 1;
  struct entry *entry = calloc(1, sizeof *entry + size);
  if (entry) memcpy(entry->name, name, size);
  return entry;
}

void entry_add(struct entry *entry, struct node *folder, struct node *node) {
  struct entry **bucket = bucket_of(folder, entry->name);
  entry->next_in_bucket = *bucket;
  *bucket = entry;
  entry->folder = folder;
  entry->node = node;
  entry->place = ++folder->last_place;
  entry->previous = folder->last;
  *(folder->last ? &folder->last->next : &folder->first) = entry;
  folder->last = entry;
  node->links++;
  if (node->kind != FOLDER) return;
  node->name = entry;
  folder->folders++;
}

void entry_remove(struct entry *entry) {
  struct node *folder = entry->folder, *node = entry->node;
  struct entry **link = bucket_of(folder, entry->name);
  while (*link != entry) link = &(*link)->next_in_bucket;
  *link = entry->next_in_bucket;
  *(entry->previous ? &entry->previous->next : &folder->first) = entry->next;
  *(entry->next ? &entry->next->previous : &folder->last) = entry->previous;
  if (node->kind == FOLDER) folder->folders--;
  if (node->kind == FOLDER && node->name == entry) node->name = NULL;
  free(entry);
  node_touch(folder, true);
  node->links--;
  node->users++;
  node_release(node);
}

struct node *folder_create(struct node *folder, const char *name, enum kind kind, mode_t permissions,
                           const char *target) {
  struct entry *entry = entry_new(name);
  struct node *node = entry ? node_new(kind, permissions) : NULL;
  if (node && kind == LINK && (node->target = strdup(target))) node->size = strlen(target);
  bool made = node && (kind != LINK || node->target);
  if (made)
    entry_add(entry, folder, node);
  else
    free(entry);
  if (node) node_release(node);
  return made ? node : NULL;
}

char *entry_path(const struct entry *entry, char *end) {
  char *start = end - 1;
  *start = 0;
  for (; entry; entry = entry->folder->name) {
    size_t length = strlen(entry->name);
    if ((size_t)(end - start) + length + 1 > PATH_MAX) return NULL;
    memcpy(start -= length, entry->name, length);
    *--start = '/';
  }
  if (!*start) *--start = '/';
  return start;
}

static long copy_entry(struct node *folder, const struct host_entry *given) {
  const char *name = (const char *)(given + 1);
  if (folder_find(folder, name)) return 0; /* from an attempt that ran out of memory */
  enum kind kind = S_ISDIR(given->mode) ? FOLDER : S_ISLNK(given->mode) ? LINK : REGULAR;
  struct node *node = folder_create(folder, name, kind, given->mode, name + strlen(name) + 1);
  if (!node) return -ENOMEM;
  if (kind == REGULAR) node->size = node->host_size = (size_t)given->size;
  node->host = given->number;
  node->accessed = node->modified = node->changed = timespec_of(given->modified_ns);
  node->is_new = false;
  return 0;
}

long folder_load(struct node *folder) {
  if (!folder->host) return 0;
  const char *data = host_begin();
  long result = 0, size;
  for (uint64_t round = 0;
       !result && (size = host_ask((struct host_request){HOST_LIST, folder->host, round, 0})); round++) {
    if (size < 0) result = size;
    for (long at = 0; !result && at < size; at += ((const struct host_entry *)(data + at))->length)
      result = copy_entry(folder, (const struct host_entry *)(data + at));
  }
  host_end();
  if (!result) folder->host = 0;
  return result;
}

long user_path(const char **path, size_t half) {
  const char *given = *path;
  *path = self->buffer + half * PATH_MAX;
  return user_string(self->buffer + half * PATH_MAX, given, PATH_MAX);
}

static long step(struct place *place, const char *name, size_t length) {
  if (!place->node) return -ENOENT;
  if (place->node->kind != FOLDER) return -ENOTDIR;
  if (length > NAME_MAX) return -ENAMETOOLONG;
  memcpy(place->name, name, length);
  place->name[length] = 0;
  place->folder = place->node;
  place->entry = NULL;
  if (!strcmp(place->name, "..")) {
    place->node = folder_parent(place->folder);
  } else if (strcmp(place->name, ".") != 0) {
    TRY(place->folder->links ? folder_load(place->folder) : -ENOENT);
    place->entry = folder_find(place->folder, place->name);
    place->node = place->entry ? place->entry->node : NULL;
  }
  return 0;
}

long path_walk(int base, const char *path, int flags, struct place *place) {
  if (!*path && !(flags & AT_EMPTY_PATH)) return -ENOENT;
  if (*path != '/' && base != AT_FDCWD && !file_of(base)) return -EBADF;
  struct node *start = *path == '/' ? root_folder : base == AT_FDCWD ? working_folder : file_of(base)->node;
  *place = (struct place){.folder = start, .node = start};

  const char *rests[MOST_LINKS]; /* of the paths whose links are being followed */
  for (size_t depth = 0, followed = 0;;) {
    path += strspn(path, "/");
    if (!*path) {
      if (!depth) return 0;
      path = rests[--depth];
    }
    size_t length = strcspn(path, "/");
    TRY(step(place, path, length));
    bool has_slash = path[length];
    path += length + strspn(path + length, "/");
    bool is_last = !*path && !depth;
    if (is_last && has_slash) place->must_be_folder = true;
    if (!place->node || place->node->kind != LINK) continue;
    if (is_last && (flags & KEEP_LINK || (flags & AT_SYMLINK_NOFOLLOW && !place->must_be_folder))) return 0;
    if (followed++ == MOST_LINKS) return -ELOOP;
    if (*path) rests[depth++] = path;
    path = place->node->target;
    place->node = *path == '/' ? root_folder : place->folder;
    place->entry = NULL;
  }
}

long path_find(int base, const char *path, int flags, struct node **node) {
  struct place place;
  TRY(path_walk(base, path, flags, &place));
  *node = place.node;
  return !place.node ? -ENOENT : place.must_be_folder && place.node->kind != FOLDER ? -ENOTDIR : 0;
}
