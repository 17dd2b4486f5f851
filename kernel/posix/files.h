/* Files, folders and pipes, all in memory. One lock guards everything here, and a function expects it to be
 * held unless it says otherwise. */
#pragma once
#include "posix.h"
#include <fcntl.h>
#include <mm/frames.h>
#include <sys/stat.h>

extern struct lock files_lock;

/* Evaluates to the expression's result, with the lock held meanwhile. */
#define LOCKED(expression)                                                                                   \
  __extension__({                                                                                            \
    lock(&files_lock);                                                                                       \
    long result_ = (expression);                                                                             \
    unlock(&files_lock);                                                                                     \
    result_;                                                                                                 \
  })

enum kind { REGULAR, FOLDER, LINK, PIPE, COUNTER, STREAM, NOTHING, ZEROS, FULL, RANDOM, DESCRIPTOR, MAPS };

struct node {
  enum kind kind;
  mode_t mode;
  uid_t user;
  gid_t group;
  ino_t number;
  size_t links, users; /* it is freed when it has neither */
  size_t size;
  struct timespec accessed, modified, changed;
  bool is_new;   /* it differs from the host's, or has a new name */
  uint32_t host; /* the runner's number for contents that may still have to be fetched; or 0 */
  int sharers;   /* the files that hold flock's lock; -1 for an exclusive one */
  _Atomic size_t mapped_pages;
  _Atomic uint32_t events; /* counts what could end a wait */
  union {
    struct {
      frame_t *frames; /* frame 0 for a hole, or for a page that is still the host's */
      size_t capacity, host_size;
      struct node *next_mapped;
      bool is_mapped;
    };
    struct {
      struct entry *first, *last, *name; /* `name` is NULL for the root, and once it is removed */
      off_t last_place;
      size_t folders;
      bool has_moved;
    };
    char *target;
    struct {
      char *bytes;
      size_t start, length, readers, writers;
    };
    struct {
      uint64_t count;
      bool is_semaphore;
    };
    int descriptor; /* of a STREAM, the host's; of a DESCRIPTOR, the one that opening it duplicates */
  };
};

/* A name in a folder. */
struct entry {
  struct entry *next, *previous, *next_in_bucket;
  struct node *folder, *node;
  off_t place; /* ascends along the folder */
  bool unlisted;
  char name[];
};

/* What open makes, and descriptors share. */
struct file {
  struct node *node;
  int flags, held_lock; /* LOCK_SH, LOCK_EX or 0 */
  off_t offset;
  size_t users;
};

static inline bool file_reads(const struct file *file) { return !(file->flags & (O_WRONLY | O_PATH)); }
static inline bool file_writes(const struct file *file) { return file->flags & O_ACCMODE; }

/* ---- nodes.c ---- */

/* It has one user, the caller. NULL if there is no memory. */
struct node *node_new(enum kind kind, mode_t permissions);
void node_release(struct node *node);
void node_touch(struct node *node, bool contents);
void node_describe(const struct node *node, struct stat *result);

/* Brings the pages of a range into memory; with `fills`, the holes too. */
long node_load(struct node *node, size_t offset, size_t size, bool fills);
frame_t node_frame(const struct node *node, size_t page);
long node_read(struct node *node, size_t offset, char *bytes, size_t size);
long node_write(struct node *node, size_t offset, const char *bytes, size_t size);
long node_resize(struct node *node, size_t size);

/* Gives the node, or NULL if the mapping is as good as anonymous. */
long files_prepare_mapping(int descriptor, off_t offset, size_t size, bool shared, int protection,
                           struct node **node, bool *read_only);
void files_forget_unmapped(void); /* takes the lock */

/* ---- folders.c ---- */

extern struct node *root_folder, *working_folder;

/* Fetches the folder's entries from the host, if that is still to do. */
long folder_load(struct node *folder);
struct entry *folder_find(const struct node *folder, const char *name);
struct node *folder_parent(struct node *folder);

/* Adding is in two steps, of which only the first can fail. */
struct entry *entry_new(const char *name);
void entry_add(struct entry *entry, struct node *folder, struct node *node);
void entry_remove(struct entry *entry);

/* Makes a node and its name. The folder's link is all that keeps it. A link needs its target. */
struct node *folder_create(struct node *folder, const char *name, enum kind kind, mode_t permissions,
                           const char *target);

/* Writes the entry's path, from the root, to end just before `end`. NULL if it takes more than PATH_MAX. */
char *entry_path(const struct entry *entry, char *end);

/* Without the lock: copies the program's path to one half of the task's buffer, and points at that. */
long user_path(const char **path, size_t half);

/* Where a path leads. */
struct place {
  struct node *folder, *node; /* `node` is NULL if only the last name is missing */
  struct entry *entry;        /* NULL for that, and for "/", "." and ".." */
  bool must_be_folder;        /* the path ends with a slash */
  char name[NAME_MAX + 1];
};

/* `flags` may have AT_SYMLINK_NOFOLLOW, AT_EMPTY_PATH, and KEEP_LINK, which not even a last slash overrides.
 */
enum { KEEP_LINK = 1 };
long path_walk(int base, const char *path, int flags, struct place *place);

/* The same, for a node that must exist. */
long path_find(int base, const char *path, int flags, struct node **node);

/* ---- descriptors.c ---- */

/* NULL if it is not open. */
struct file *file_of(int descriptor);

/* These return the lowest free descriptor. The last takes the caller's use of the node, which may be NULL. */
long descriptor_free(int lowest);
long descriptor_for(struct file *file, int lowest, bool close_on_exec);
long descriptor_open(struct node *node, int flags);

long descriptor_close(int descriptor);
void file_release(struct file *file);

/* ---- streams.c: all that is not a regular file or a folder ---- */

enum { PIPE_SIZE = 64 << 10 };

/* These never wait, and return -EAGAIN where they would have to. */
long stream_read(struct node *node, char *bytes, size_t size);
long stream_write(struct node *node, const char *bytes, size_t size, bool whole);
int stream_readiness(const struct file *file);

/* Wakes whoever waits for the node, and all who poll. */
extern _Atomic uint32_t any_events;
void stream_changed(struct node *node);

/* The runner cannot interrupt, so standard input is looked at again by then. */
uint64_t stream_next_look(uint64_t waiting_since_ns);

/* ---- tree.c: these take the lock ---- */

void files_start(void);

/* Sends what is new to the runner, if it wants that, and keeps the lock for good. */
void files_save(void);

/* Under the lock: a file with the text of /proc/self/maps, or NULL. */
struct node *files_list_mappings(void);
