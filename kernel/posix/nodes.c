/* Nodes, and the contents of regular files. Those of --files are fetched from the runner as they are needed.
 */
#include "files.h"
#include "host.h"
#include "memory.h"
#include <mm/pages.h>
#include <sys/mman.h>
#include <sys/sysmacros.h>

#define MOST_BYTES (UINT64_C(1) << 40)
enum { BLOCK = 512 };

struct lock files_lock;
static struct node *mapped_nodes; /* each counts as a user, and gives no frame back */

void node_touch(struct node *node, bool contents) {
  node->changed = timespec_of(clock_read(CLOCK_REALTIME));
  if (contents) node->modified = node->changed;
  node->is_new = true;
}

struct node *node_new(enum kind kind, mode_t permissions) {
  static const mode_t types[MAPS + 1] = {
      [REGULAR] = S_IFREG, [FOLDER] = S_IFDIR, [LINK] = S_IFLNK, [PIPE] = S_IFIFO, [MAPS] = S_IFREG};
  static ino_t last_number;
  struct node *node = calloc(1, sizeof *node);
  if (!node) return NULL;
  node->kind = kind;
  node->mode = (types[kind] ? types[kind] : S_IFCHR) | (permissions & ALLPERMS);
  node->number = ++last_number;
  node->users = 1;
  node_touch(node, true);
  node->accessed = node->modified;
  return node;
}

frame_t node_frame(const struct node *node, size_t page) {
  return page < node->capacity ? node->frames[page] : (frame_t){0};
}

/* Makes all from `size` on read as zeros. */
static void cut(struct node *node, size_t size) {
  node->host_size = least(node->host_size, size);
  for (size_t page = size / PAGE_SIZE; page < node->capacity; page++) {
    size_t kept = page == size / PAGE_SIZE ? size % PAGE_SIZE : 0;
    if (!node->frames[page].number) continue;
    if (kept || node->is_mapped) {
      memset((char *)frame_memory(node->frames[page]) + kept, 0, PAGE_SIZE - kept);
      continue;
    }
    frames_give(&program_frames, &node->frames[page], 1);
    memory_unreserve(1);
    node->frames[page].number = 0;
  }
}

void node_release(struct node *node) {
  if (--node->users || node->links) return;
  if (node->kind == REGULAR) {
    cut(node, 0);
    free(node->frames);
  }
  if (node->kind == LINK) free(node->target);
  if (node->kind == PIPE) free(node->bytes);
  free(node);
}

void node_describe(const struct node *node, struct stat *result) {
  static const unsigned minors[MAPS + 1] = {
      [NOTHING] = 3, [ZEROS] = 5, [FULL] = 7, [RANDOM] = 9}; /* Linux's */
  *result =
      (struct stat){.st_dev = 1,
                    .st_ino = node->number,
                    .st_nlink = node->links + (node->kind == FOLDER && node->links ? node->folders + 1 : 0),
                    .st_mode = node->mode,
                    .st_uid = node->user,
                    .st_gid = node->group,
                    .st_rdev = minors[node->kind] ? makedev(1, minors[node->kind]) : 0,
                    .st_size = (off_t)node->size,
                    .st_blksize = PAGE_SIZE,
                    .st_blocks = (blkcnt_t)(whole_pages(node->size) / BLOCK),
                    .st_atim = node->accessed,
                    .st_mtim = node->modified,
                    .st_ctim = node->changed};
}

static char *add_page(struct node *node, size_t page) {
  if (page >= node->capacity) {
    size_t capacity = page + 1 > 2 * node->capacity ? page + 1 : 2 * node->capacity;
    frame_t *frames = realloc(node->frames, capacity * sizeof *frames);
    if (!frames) return NULL;
    memset(frames + node->capacity, 0, (capacity - node->capacity) * sizeof *frames);
    node->frames = frames;
    node->capacity = capacity;
  }
  if (!memory_reserve(1)) return NULL;
  frames_take(&program_frames, &node->frames[page], 1);
  return memset(frame_memory(node->frames[page]), 0, PAGE_SIZE);
}

/* This page, and as many of the next as one request brings. */
static long fetch(struct node *node, size_t page) {
  size_t offset = page * PAGE_SIZE, size = least(node->host_size - offset, HOST_DATA_SIZE);
  const char *data = host_begin();
  long result = host_ask((struct host_request){HOST_READ, node->host, offset, size});
  for (size_t done = 0; result >= 0 && done < size && !node_frame(node, page).number;
       done += PAGE_SIZE, page++) {
    char *bytes = add_page(node, page);
    if (!bytes && !done) result = -ENOSPC;
    if (!bytes) break;
    if (done < (size_t)result) memcpy(bytes, data + done, least((size_t)result - done, PAGE_SIZE));
  }
  host_end();
  return result;
}

long node_load(struct node *node, size_t offset, size_t size, bool fills) {
  if (offset > MOST_BYTES || size > MOST_BYTES - offset) return -EFBIG;
  for (size_t page = offset / PAGE_SIZE; size && page < pages_for(offset + size); page++) {
    if (node_frame(node, page).number) continue;
    if (page * PAGE_SIZE < node->host_size)
      TRY(fetch(node, page));
    else if (!fills)
      break;
    else if (!add_page(node, page))
      return -ENOSPC;
  }
  return 0;
}

long node_read(struct node *node, size_t offset, char *bytes, size_t size) {
  if (offset >= node->size) return 0;
  size = least(size, node->size - offset);
  long result = node_load(node, offset, size, false);
  TRY(result == -ENOSPC ? -ENOMEM : result);
  for (size_t done = 0, part; done < size; done += part, offset += part) {
    frame_t frame = node_frame(node, offset / PAGE_SIZE);
    part = least(size - done, PAGE_SIZE - offset % PAGE_SIZE);
    if (frame.number)
      memcpy(bytes + done, (char *)frame_memory(frame) + offset % PAGE_SIZE, part);
    else
      memset(bytes + done, 0, part);
  }
  return (long)size;
}

long node_write(struct node *node, size_t offset, const char *bytes, size_t size) {
  for (size_t done = 0, part; done < size; done += part, offset += part) {
    part = least(size - done, PAGE_SIZE - offset % PAGE_SIZE);
    long result = node_load(node, offset, part, true);
    if (result < 0) return done ? (long)done : result;
    memcpy((char *)frame_memory(node->frames[offset / PAGE_SIZE]) + offset % PAGE_SIZE, bytes + done, part);
    if (offset + part > node->size) node->size = offset + part;
    if (!done) node_touch(node, true);
  }
  return (long)size;
}

long node_resize(struct node *node, size_t size) {
  if (size > MOST_BYTES) return -EFBIG;
  if (size < node->size) cut(node, size);
  node->size = size;
  node_touch(node, true);
  return 0;
}

long files_prepare_mapping(int descriptor, off_t offset, size_t size, bool shared, int protection,
                           struct node **node, bool *read_only) {
  const struct file *file = file_of(descriptor);
  if (!file || file->flags & O_PATH) return -EBADF;
  *read_only = shared && !file_writes(file);
  if (!file_reads(file) || (*read_only && protection & PROT_WRITE)) return -EACCES;
  struct node *source = *node = file->node->kind == REGULAR ? file->node : NULL;
  if (!source) return file->node->kind == ZEROS ? 0 : -ENODEV;
  long result = node_load(source, (size_t)offset, size, shared);
  TRY(result == -ENOSPC ? -ENOMEM : result == -EFBIG ? -EOVERFLOW : result);
  if (shared && !*read_only) source->is_new = true;
  if (shared && !source->is_mapped) {
    source->is_mapped = true;
    source->users++;
    source->next_mapped = mapped_nodes;
    mapped_nodes = source;
  }
  return 0;
}

void files_forget_unmapped(void) {
  lock(&files_lock);
  for (struct node **link = &mapped_nodes, *node; (node = *link);) {
    if (node->mapped_pages) {
      link = &node->next_mapped;
      continue;
    }
    *link = node->next_mapped;
    node->is_mapped = false;
    node_release(node);
  }
  unlock(&files_lock);
}
