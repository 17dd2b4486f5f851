/* A wholesale company in the heap, in the manner of SPECjbb. Money only moves, between customers, open
 * orders and tills, so its total never changes. */
#pragma once
#include <bellows/gc.h>
#include <threads.h>

enum { DISTRICTS = 10, OPENING_BALANCE = 100000 };

/* Never changed: a new price is a new item, and old orders keep the old one. */
struct item {
  gc_header header;
  struct gc_bytes *name;
  int64_t price;
  size_t number;
};

struct stock {
  gc_header header;
  int64_t quantity;
};

struct order_line {
  gc_header header;
  struct order_line *next;
  struct item *item;
  int64_t quantity, amount; /* the amount goes to the till on delivery */
};

struct order {
  gc_header header;
  struct order_line *lines;
  struct customer *customer;
};

struct customer {
  gc_header header;
  struct gc_bytes *receipt;
  struct order *last_order;
  int64_t balance;
};

struct district {
  gc_header header;
  struct gc_array *customers;
  struct gc_array *orders; /* a ring: order n is in slot n % length */
  uint64_t placed, delivered;
};

struct warehouse {
  gc_header header;
  struct district *districts[DISTRICTS];
  struct gc_array *stock;
  int64_t till;
};

/* Outside the heap, because locks must not move. The catalogue's lock is taken last, and nobody holds the
 * locks of two warehouses. */
struct company {
  size_t warehouse_count, item_count, customer_count; /* customers in a district */
  struct gc_array **catalogue, **warehouses;          /* global roots */
  mtx_t catalogue_lock;
  mtx_t *warehouse_locks; /* each guards all that its warehouse holds, items aside */
};

/* All are safepoints. The three counts must be set before company_open. */
void company_open(struct company *company, uint64_t seed);
void company_transact(struct company *company, size_t home, uint64_t *seed);

/* All the money that the heap holds. Only for when no transaction runs. */
int64_t company_audit(const struct company *company);
void company_close(struct company *company);

/* For company_open, which starts the districts with full rings. */
struct item *company_new_item(size_t number, uint64_t *seed);
void company_new_order(struct company *company, struct warehouse **home, size_t district, uint64_t *seed);
