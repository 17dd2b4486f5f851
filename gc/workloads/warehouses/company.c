/* Setting the company up, and counting its money. */
#include "company.h"
#include "gc/workloads/harness.h"
#include <stdlib.h>

enum { OPENING_STOCK = 100, FIRST_RECEIPT_BYTES = 200 };

static const struct gc_type stock_type = GC_TYPE(struct stock);
static const struct gc_type customer_type = GC_TYPE(struct customer, receipt, last_order);
static const struct gc_type district_type = GC_TYPE(struct district, customers, orders);
static const struct gc_type warehouse_type = GC_TYPE(struct warehouse, districts, stock);

static struct district *new_district(size_t customer_count) {
  GC_SCOPE;
  struct gc_array **customers = gc_root(gc_new_array(customer_count));
  struct gc_bytes **receipt = gc_root(NULL);
  for (size_t i = 0; i < customer_count; i++) {
    *receipt = gc_new_bytes(FIRST_RECEIPT_BYTES);
    struct customer *customer = gc_new(&customer_type);
    customer->balance = OPENING_BALANCE;
    gc_store(customer, receipt, *receipt);
    gc_store(*customers, items[i], customer);
  }
  struct gc_array **orders = gc_root(gc_new_array(customer_count));
  struct district *district = gc_new(&district_type);
  gc_store(district, customers, *customers);
  gc_store(district, orders, *orders);
  return district;
}

static struct warehouse *new_warehouse(struct company *company, uint64_t *seed) {
  GC_SCOPE;
  struct warehouse **warehouse = gc_root(gc_new(&warehouse_type));
  struct gc_array **shelves = gc_root(gc_new_array(company->item_count));
  gc_store(*warehouse, stock, *shelves);
  for (size_t i = 0; i < company->item_count; i++) {
    struct stock *stock = gc_new(&stock_type);
    stock->quantity = OPENING_STOCK;
    gc_store(*shelves, items[i], stock);
  }
  for (size_t d = 0; d < DISTRICTS; d++) {
    struct district *district = new_district(company->customer_count);
    gc_store(*warehouse, districts[d], district);
    for (size_t i = 0; i < company->customer_count; i++) company_new_order(company, warehouse, d, seed);
  }
  return *warehouse;
}

static void init_lock(mtx_t *lock) {
  if (mtx_init(lock, mtx_plain) != thrd_success)
    bellows_fail(BELLOWS_OUT_OF_MEMORY, "out of memory for a lock");
}

void company_open(struct company *company, uint64_t seed) {
  init_lock(&company->catalogue_lock);
  company->catalogue = gc_global_root(gc_new_array(company->item_count));
  for (size_t i = 0; i < company->item_count; i++) {
    struct item *item = company_new_item(i, &seed);
    gc_store(*company->catalogue, items[i], item);
  }
  company->warehouse_locks = harness_calloc(company->warehouse_count, sizeof(mtx_t));
  company->warehouses = gc_global_root(gc_new_array(company->warehouse_count));
  for (size_t i = 0; i < company->warehouse_count; i++) {
    init_lock(&company->warehouse_locks[i]);
    struct warehouse *warehouse = new_warehouse(company, &seed);
    gc_store(*company->warehouses, items[i], warehouse);
  }
}

static int64_t audit_district(struct district *audited) {
  GC_SCOPE;
  struct gc_array **customers = gc_root(gc_load(audited, customers));
  struct gc_array **orders = gc_root(gc_load(audited, orders));
  int64_t total = 0;
  for (size_t i = 0; i < (*customers)->length; i++, gc_poll()) {
    const struct customer *customer = gc_load(*customers, items[i]);
    struct order *order = gc_load(*orders, items[i]);
    total += customer->balance;
    for (struct order_line *line = gc_load(order, lines); line; line = gc_load(line, next))
      total += line->amount;
  }
  return total;
}

int64_t company_audit(const struct company *company) {
  GC_SCOPE;
  struct warehouse **warehouse = gc_root(NULL);
  int64_t total = 0;
  for (size_t i = 0; i < company->warehouse_count; i++) {
    *warehouse = gc_load(*company->warehouses, items[i]);
    total += (*warehouse)->till;
    for (size_t d = 0; d < DISTRICTS; d++) total += audit_district(gc_load(*warehouse, districts[d]));
  }
  return total;
}

void company_close(struct company *company) {
  for (size_t i = 0; i < company->warehouse_count; i++) mtx_destroy(&company->warehouse_locks[i]);
  mtx_destroy(&company->catalogue_lock);
  free(company->warehouse_locks);
  gc_free_global_root(company->warehouses);
  gc_free_global_root(company->catalogue);
}
