/* Interprets as much of DWARF's call frame instructions as gcc writes for x86-64. */
#include "unwind.h"
#include "trap.h"
#include <stddef.h>
#include <string.h>

enum {
  NOP = 0x00,
  ADVANCE_1 = 0x02,
  ADVANCE_2 = 0x03,
  ADVANCE_4 = 0x04,
  UNDEFINED = 0x07,
  REMEMBER_STATE = 0x0a,
  RESTORE_STATE = 0x0b,
  DEFINE_CFA = 0x0c,
  DEFINE_CFA_REGISTER = 0x0d,
  DEFINE_CFA_OFFSET = 0x0e,
  DEFINE_CFA_EXPRESSION = 0x0f,
  EXPRESSION = 0x10,
  OFFSET_SIGNED = 0x11,
  ARGUMENTS_SIZE = 0x2e,
  /* These three carry an operand in their low bits. */
  ADVANCE = 0x40,
  OFFSET = 0x80,
  RESTORE = 0xc0,
  OPERAND_MASK = 0x3f,
};
enum { OP_DEREFERENCE = 0x06, OP_REGISTER_PLUS = 0x70 };
enum { MAX_REMEMBERED = 4, DATA_ALIGNMENT = -8 };

extern const uint8_t image_eh_frame[], image_eh_frame_end[];

struct bytes {
  const uint8_t *at, *end;
};

/* A register plus an offset; the base CFA is the frame's canonical address. */
enum { CFA = REGISTERS, UNCHANGED, LOST };
struct place {
  unsigned base;
  int32_t offset;
};

struct rules {
  struct place cfa, saved[REGISTERS];
  bool cfa_is_indirect;
};

static uint32_t read_fixed(struct bytes *bytes, size_t size) {
  uint32_t value = 0;
  memcpy(&value, bytes->at, size);
  bytes->at += size;
  return value;
}

static int32_t read_leb128(struct bytes *bytes, bool is_signed) {
  uint64_t value = 0;
  unsigned shift = 0;
  uint8_t byte;
  do {
    byte = *bytes->at++;
    value |= (uint64_t)(byte & 0x7f) << shift;
    shift += 7;
  } while (byte & 0x80 && shift < 56);
  if (is_signed && byte & 0x40) value -= 1UL << shift;
  return (int32_t)value;
}

static unsigned read_unsigned(struct bytes *bytes) { return (unsigned)read_leb128(bytes, false); }

/* A function that realigns its stack gets expressions of the form "register + offset",
 * perhaps dereferenced. */
static struct place read_expression(struct bytes *bytes, bool *indirect) {
  unsigned size = read_unsigned(bytes);
  const uint8_t *end = bytes->at + size;
  struct place place = {.base = (unsigned)(*bytes->at++ - OP_REGISTER_PLUS)};
  place.offset = read_leb128(bytes, true);
  *indirect = bytes->at < end && *bytes->at == OP_DEREFERENCE;
  if (bytes->at + *indirect != end || place.base >= REGISTERS) place.base = LOST;
  bytes->at = end;
  return place;
}

static void set_rule(struct rules *rules, unsigned number, struct place place) {
  if (number < REGISTERS) rules->saved[number] = place;
}

/* The instructions that change one rule. False for one that is not known. */
static bool change_rule(struct rules *rules, uint8_t code, struct bytes *program) {
  unsigned operand = code & OPERAND_MASK;
  bool indirect;
  switch (code > OPERAND_MASK ? code & ~OPERAND_MASK : code) {
  case NOP: break;
  case ARGUMENTS_SIZE: read_unsigned(program); break;
  case OFFSET_SIGNED:
    operand = read_unsigned(program);
    set_rule(rules, operand, (struct place){CFA, read_leb128(program, true) * DATA_ALIGNMENT});
    break;
  case OFFSET:
    set_rule(rules, operand, (struct place){CFA, read_leb128(program, false) * DATA_ALIGNMENT});
    break;
  case RESTORE: set_rule(rules, operand, (struct place){UNCHANGED, 0}); break;
  case UNDEFINED: set_rule(rules, read_unsigned(program), (struct place){LOST, 0}); break;
  case EXPRESSION:
    operand = read_unsigned(program);
    set_rule(rules, operand, read_expression(program, &indirect));
    break;
  case DEFINE_CFA:
    rules->cfa.base = read_unsigned(program);
    rules->cfa.offset = read_leb128(program, false);
    rules->cfa_is_indirect = false;
    break;
  case DEFINE_CFA_REGISTER: rules->cfa.base = read_unsigned(program); break;
  case DEFINE_CFA_OFFSET: rules->cfa.offset = read_leb128(program, false); break;
  case DEFINE_CFA_EXPRESSION: rules->cfa = read_expression(program, &rules->cfa_is_indirect); break;
  default: return false;
  }
  return true;
}

/* Runs a program up to the instruction at this offset in the function. */
static bool run_program(struct bytes program, uintptr_t offset, struct rules *rules) {
  struct rules remembered[MAX_REMEMBERED];
  unsigned depth = 0;
  for (uintptr_t reached = 0; program.at < program.end && reached <= offset;) {
    uint8_t code = *program.at++;
    if ((code & ~OPERAND_MASK) == ADVANCE)
      reached += code & OPERAND_MASK;
    else if (code >= ADVANCE_1 && code <= ADVANCE_4)
      reached += read_fixed(&program, 1UL << (code - ADVANCE_1));
    else if (code == REMEMBER_STATE && depth < MAX_REMEMBERED)
      remembered[depth++] = *rules;
    else if (code == RESTORE_STATE && depth > 0)
      *rules = remembered[--depth];
    else if (!change_rule(rules, code, &program))
      return false;
  }
  return true;
}

static struct bytes read_record(const uint8_t *start) {
  struct bytes record = {.at = start};
  uint32_t size = read_fixed(&record, 4);
  record.end = record.at + size;
  return record;
}

static void skip_augmentation(struct bytes *record) {
  unsigned size = read_unsigned(record);
  record->at += size;
}

/* Reads the common record that a function's record names, and runs its program. */
static bool run_common(struct bytes common, struct rules *rules, bool *is_trap) {
  common.at += 5; /* its id and version */
  const char *augmentation = (const char *)common.at;
  common.at += strlen(augmentation) + 1;
  *is_trap = strchr(augmentation, 'S') != NULL;
  if (augmentation[0] != 'z' || read_unsigned(&common) != 1) return false;
  if (read_leb128(&common, true) != DATA_ALIGNMENT || read_unsigned(&common) != RIP) return false;
  skip_augmentation(&common);
  return run_program(common, 0, rules);
}

/* The assembler writes every function's start as a 32-bit offset from where it stands. */
static bool find_rules(uintptr_t pc, struct rules *rules, bool *is_trap) {
  for (struct bytes record = {.end = image_eh_frame};
       (uintptr_t)record.end < (uintptr_t)image_eh_frame_end;) {
    record = read_record(record.end);
    if (record.at == record.end) continue;
    const uint8_t *common = record.at;
    uint32_t common_distance = read_fixed(&record, 4);
    if (!common_distance) continue;
    uintptr_t start = (uintptr_t)record.at;
    start += (uintptr_t)(int32_t)read_fixed(&record, 4);
    if (pc - start >= read_fixed(&record, 4)) continue;
    skip_augmentation(&record);
    return run_common(read_record(common - common_distance), rules, is_trap) &&
           run_program(record, pc - start, rules);
  }
  return false;
}

static bool load(uint64_t address, uint64_t *value) {
  if (address % sizeof *value || !trap_is_readable(address)) return false;
  *value = *(const uint64_t *)address;
  return true;
}

bool unwind_step(struct frame *frame) {
  struct rules rules = {.cfa = {LOST, 0}};
  for (unsigned i = 0; i < REGISTERS; i++) rules.saved[i].base = UNCHANGED;
  bool is_trap = false;
  if (!find_rules(frame_pc(frame), &rules, &is_trap)) {
    if (!frame->interrupted) return false;
    /* Most likely a call through a bad pointer, which has pushed only its return address. */
    rules.cfa = (struct place){RSP, 8};
    rules.saved[RIP] = (struct place){CFA, -8};
  }
  if (rules.cfa.base >= REGISTERS || rules.saved[RIP].base > CFA) return false;

  uint64_t bases[REGISTERS + 1];
  memcpy(bases, frame->registers, sizeof frame->registers);
  bases[CFA] = bases[rules.cfa.base] + (uint64_t)rules.cfa.offset;
  if (rules.cfa_is_indirect && !load(bases[CFA], &bases[CFA])) return false;
  frame->registers[RSP] = bases[CFA];
  for (unsigned i = 0; i < REGISTERS; i++)
    if (rules.saved[i].base <= CFA &&
        !load(bases[rules.saved[i].base] + (uint64_t)rules.saved[i].offset, &frame->registers[i]))
      return false;
  frame->interrupted = is_trap;
  return true;
}
