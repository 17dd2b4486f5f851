/* The requests that a warehouse serves. */
#include "company.h"
#include "gc/workloads/harness.h"
#include <string.h>

enum {
  LEAST_LINES = 5,
  MOST_LINES = 15,
  MOST_QUANTITY = 10,
  MOST_PRICE = 100,
  MOST_PAYMENT = 5000,
  LOW_STOCK = 20,
  RESTOCK = 91,
  RECENT_ORDERS = 20,
  REMOTE_PERCENT = 15,
  NAME_BYTES = 24,
  RECEIPT_BYTES = 200,
};

/* The mix, as running totals of percent; the rest change a price. */
enum { NEW_ORDER = 44, PAYMENT = 87, ORDER_STATUS = 91, DELIVERY = 95, STOCK_LEVEL = 99 };

static const struct gc_type item_type = GC_TYPE(struct item, name);
static const struct gc_type line_type = GC_TYPE(struct order_line, next, item);
static const struct gc_type order_type = GC_TYPE(struct order, lines, customer);

static struct gc_bytes *new_filled(size_t length, uint64_t fill) {
  struct gc_bytes *bytes = gc_new_bytes(length);
  memset(bytes->data, (int)(fill & 255), length);
  return bytes;
}

static struct customer *draw_customer(struct warehouse *warehouse, size_t number, uint64_t *seed) {
  struct district *district = gc_load(warehouse, districts[number]);
  struct gc_array *customers = gc_load(district, customers);
  size_t slot = harness_draw(seed, customers->length);
  return gc_load(customers, items[slot]);
}

static struct order *order_numbered(struct district *district, uint64_t number) {
  struct gc_array *orders = gc_load(district, orders);
  return gc_load(orders, items[number % orders->length]);
}

static struct stock *stock_of(struct warehouse *warehouse, const struct item *item) {
  struct gc_array *shelves = gc_load(warehouse, stock);
  return gc_load(shelves, items[item->number]);
}

static void deliver_oldest(struct warehouse *warehouse, struct district *district) {
  if (district->delivered == district->placed) return;
  struct order *order = order_numbered(district, district->delivered++);
  for (struct order_line *line = gc_load(order, lines); line; line = gc_load(line, next)) {
    warehouse->till += line->amount;
    line->amount = 0;
  }
}

struct item *company_new_item(size_t number, uint64_t *seed) {
  GC_SCOPE;
  struct gc_bytes **name = gc_root(new_filled(NAME_BYTES, number));
  struct item *item = gc_new(&item_type);
  gc_store(item, name, *name);
  item->number = number;
  item->price = 1 + (int64_t)harness_draw(seed, MOST_PRICE);
  return item;
}

static struct order *new_blank_order(uint64_t *seed) {
  GC_SCOPE;
  struct order **order = gc_root(gc_new(&order_type));
  for (uint64_t left = LEAST_LINES + harness_draw(seed, MOST_LINES - LEAST_LINES + 1); left; left--) {
    struct order_line *line = gc_new(&line_type);
    line->quantity = 1 + (int64_t)harness_draw(seed, MOST_QUANTITY);
    gc_store(line, next, gc_load(*order, lines));
    gc_store(*order, lines, line);
  }
  return *order;
}

void company_new_order(struct company *company, struct warehouse **home, size_t district, uint64_t *seed) {
  GC_SCOPE;
  struct order **order = gc_root(new_blank_order(seed));
  mtx_lock(&company->catalogue_lock);
  for (struct order_line *line = gc_load(*order, lines); line; line = gc_load(line, next)) {
    size_t number = harness_draw(seed, company->item_count);
    gc_store(line, item, gc_load(*company->catalogue, items[number]));
  }
  mtx_unlock(&company->catalogue_lock);

  struct customer *customer = draw_customer(*home, district, seed);
  for (struct order_line *line = gc_load(*order, lines); line; line = gc_load(line, next)) {
    const struct item *item = gc_load(line, item);
    struct stock *stock = stock_of(*home, item);
    stock->quantity += (stock->quantity < line->quantity ? RESTOCK : 0) - line->quantity;
    line->amount = item->price * line->quantity;
    customer->balance -= line->amount;
  }
  gc_store(*order, customer, customer);
  gc_store(customer, last_order, *order);

  struct district *served = gc_load(*home, districts[district]);
  struct gc_array *ring = gc_load(served, orders);
  if (served->placed - served->delivered == ring->length) deliver_oldest(*home, served);
  size_t slot = served->placed++ % ring->length;
  gc_store(ring, items[slot], *order);
}

static void order_status(struct warehouse **home, size_t district, uint64_t *seed) {
  GC_SCOPE;
  struct gc_array **names = gc_root(gc_new_array(MOST_LINES));
  struct customer *customer = draw_customer(*home, district, seed);
  struct order *order = gc_load(customer, last_order);
  size_t count = 0;
  for (struct order_line *line = order ? gc_load(order, lines) : NULL; line; line = gc_load(line, next)) {
    struct item *item = gc_load(line, item);
    gc_store(*names, items[count], gc_load(item, name));
    count++;
  }
}

static void stock_level(struct warehouse **home, size_t number) {
  struct gc_array *scarce = gc_new_array((size_t)RECENT_ORDERS * MOST_LINES);
  struct district *district = gc_load(*home, districts[number]);
  size_t count = 0;
  for (uint64_t age = 1; age <= RECENT_ORDERS && age <= district->placed; age++) {
    struct order *order = order_numbered(district, district->placed - age);
    for (struct order_line *line = gc_load(order, lines); line; line = gc_load(line, next)) {
      struct item *item = gc_load(line, item);
      if (stock_of(*home, item)->quantity >= LOW_STOCK) continue;
      gc_store(scarce, items[count], item);
      count++;
    }
  }
}

/* The payer may belong to another warehouse; the money is in neither while no lock is held. */
static void payment(struct company *company, size_t home, size_t district, uint64_t *seed) {
  size_t theirs =
      harness_draw(seed, 100) < REMOTE_PERCENT ? harness_draw(seed, company->warehouse_count) : home;
  uint64_t amount = 1 + harness_draw(seed, MOST_PAYMENT);
  GC_SCOPE;
  struct gc_bytes **receipt = gc_root(new_filled(RECEIPT_BYTES, amount));
  mtx_lock(&company->warehouse_locks[theirs]);
  struct customer *customer = draw_customer(gc_load(*company->warehouses, items[theirs]), district, seed);
  customer->balance -= (int64_t)amount;
  gc_store(customer, receipt, *receipt);
  if (theirs != home) {
    mtx_unlock(&company->warehouse_locks[theirs]);
    mtx_lock(&company->warehouse_locks[home]);
  }
  struct warehouse *warehouse = gc_load(*company->warehouses, items[home]);
  warehouse->till += (int64_t)amount;
  mtx_unlock(&company->warehouse_locks[home]);
}

static void change_price(struct company *company, uint64_t *seed) {
  size_t number = harness_draw(seed, company->item_count);
  GC_SCOPE;
  struct item **item = gc_root(company_new_item(number, seed));
  mtx_lock(&company->catalogue_lock);
  gc_store(*company->catalogue, items[number], *item);
  mtx_unlock(&company->catalogue_lock);
}

static void serve_locally(struct company *company, size_t home, uint64_t kind, size_t district,
                          uint64_t *seed) {
  mtx_lock(&company->warehouse_locks[home]);
  GC_SCOPE;
  struct warehouse **warehouse = gc_root(gc_load(*company->warehouses, items[home]));
  if (kind < NEW_ORDER) {
    company_new_order(company, warehouse, district, seed);
  } else if (kind < ORDER_STATUS) {
    order_status(warehouse, district, seed);
  } else if (kind < DELIVERY) {
    for (size_t d = 0; d < DISTRICTS; d++) deliver_oldest(*warehouse, gc_load(*warehouse, districts[d]));
  } else {
    stock_level(warehouse, district);
  }
  mtx_unlock(&company->warehouse_locks[home]);
}

void company_transact(struct company *company, size_t home, uint64_t *seed) {
  uint64_t kind = harness_draw(seed, 100);
  size_t district = harness_draw(seed, DISTRICTS);
  if (kind >= NEW_ORDER && kind < PAYMENT)
    payment(company, home, district, seed);
  else if (kind >= STOCK_LEVEL)
    change_price(company, seed);
  else
    serve_locally(company, home, kind, district, seed);
}
