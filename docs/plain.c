#include <bellows/gc.h>
#include <stdio.h>

struct node {
  gc_header header;
  struct node *next;
};
static const struct gc_type node_type = GC_TYPE(struct node, next); /* names the pointer fields */

int main(void) {
  struct node *list = NULL;
  for (int i = 0; i < 10000000; i++) { /* 153 MiB, nearly all garbage */
    struct node *node = gc_new(&node_type);
    if (i % 100 == 0) node->next = list, list = node;
  }
  int length = 0;
  for (; list; list = list->next) length++;
  printf("%d\n", length); /* 100000 */
}
