/* The built-in procedures that are written in Scheme. Each is compiled when it is first used, so a program
 * pays only for those that it needs. */
#include "io.h"
#include "primitive.h"
#include "syntax.h"
#include <string.h>

#define PREFIX "(define ("

static const char *const definitions[] = {
    "(define (map f items . others)"
    "  (if (null? others)"
    "      (%map f items)"
    "      (let next ((lists (cons items others)))"
    "        (if (%any-ended? lists)"
    "            '()"
    "            (let ((first (apply f (%map car lists)))) (cons first (next (%map cdr lists))))))))",

    "(define (%map f items)"
    "  (cond ((pair? items) (let ((first (f (car items)))) (cons first (%map f (cdr items)))))"
    "        ((null? items) '())"
    "        (else (error 'map \"not a list:\" items))))",

    "(define (%any-ended? lists)"
    "  (and (pair? lists) (or (null? (car lists)) (%any-ended? (cdr lists)))))",

    "(define (for-each f items . others)"
    "  (if (null? others)"
    "      (do ((rest items (cdr rest)))"
    "          ((not (pair? rest)) (unless (null? rest) (error 'for-each \"not a list:\" items)))"
    "        (f (car rest)))"
    "      (do ((lists (cons items others) (%map cdr lists))) ((%any-ended? lists))"
    "        (apply f (%map car lists)))))",

    "(define (call-with-values producer consumer) (apply consumer (%values->list (producer))))",

    "(define (call/cc f) (call-with-current-continuation f))",

    "(define (call-with-current-continuation f)"
    "  (let ((entered (car (%winders))))"
    "    (%call/cc (lambda (k)"
    "      (f (lambda results"
    "           (unless (eq? entered (car (%winders))) (%rewind (car (%winders)) entered))"
    "           (k (apply values results))))))))",

    "(define (%rewind from to)"
    "  (cond ((eq? from to))"
    "        ((> (length from) (length to))"
    "         (set-car! (%winders) (cdr from))"
    "         ((cdar from))"
    "         (%rewind (cdr from) to))"
    "        (else (%rewind from (cdr to))"
    "              ((caar to))"
    "              (set-car! (%winders) to))))",

    "(define (dynamic-wind before during after)"
    "  (before)"
    "  (let ((outside (car (%winders))))"
    "    (set-car! (%winders) (cons (cons before after) outside))"
    "    (let ((result (during)))"
    "      (set-car! (%winders) outside)"
    "      (after)"
    "      result)))",

    "(define (force promise)"
    "  (let ((state (%promise-state promise)))"
    "    (unless (car state)"
    "      (let ((result ((cdr state))))"
    "        (unless (car state) (set-car! state #t) (set-cdr! state result))))"
    "    (cdr state)))",

    "(define (gcd . numbers)"
    "  (let next ((a 0) (b 0) (rest numbers))"
    "    (cond ((not (zero? b)) (next b (remainder a b) rest))"
    "          ((pair? rest) (next (+ a b) (car rest) (cdr rest)))"
    "          (else (abs (+ a b))))))",

    "(define (lcm . numbers)"
    "  (do ((rest numbers (cdr rest))"
    "       (m 1 (if (zero? m) m (abs (* m (quotient (car rest) (gcd m (car rest))))))))"
    "      ((null? rest) m)))",

    "(define (denominator x)"
    "  (unless (rational? x) (error 'denominator \"not a rational number:\" x))"
    "  (do ((x x (* x 2)) (d (if (exact? x) 1 1.0) (* d 2))) ((integer? x) d)))",

    "(define (numerator x) (* x (denominator x)))",
    "(define (square x) (* x x))",
    "(define (exact-integer? x) (and (integer? x) (exact? x)))",
    "(define (make-list n . fill) (vector->list (apply make-vector n fill)))",
    "(define (list-copy x) (if (pair? x) (cons (car x) (list-copy (cdr x))) x))",
    "(define (last-pair x) (if (pair? (cdr x)) (last-pair (cdr x)) x))",
    "(define (vector-map f . vectors) (list->vector (apply map f (%map vector->list vectors))))",
    "(define (vector-for-each f . vectors) (apply for-each f (%map vector->list vectors)))",
    "(define (string-for-each f . strings) (apply for-each f (%map string->list strings)))",
    "(define (this-scheme-implementation-name) \"bellows\")",

    "(define (%time thunk)"
    "  (let* ((cycles (gc-cycles)) (start (current-jiffy)) (result (thunk)) (end (current-jiffy)))"
    "    (for-each display"
    "              (list \"; \" (quotient (- end start) 1000000) \" ms, \" (- (gc-cycles) cycles) \" "
    "cycles\\n\"))"
    "    result))",

    "(define (port? x) (or (input-port? x) (output-port? x)))",
    "(define (close-output-port port) (flush-output-port port))",
    "(define (close-port port) (if (input-port? port) (close-input-port port) (close-output-port port)))",

    "(define (call-with-input-file name f)"
    "  (let* ((port (open-input-file name)) (result (f port))) (close-input-port port) result))",

    "(define (with-input-from-file name thunk)"
    "  (call-with-input-file name (lambda (port)"
    "    (let ((swap (lambda () (set! port (%swap-input-port port))))) (dynamic-wind swap thunk swap)))))",

    "(define (load name . environment)"
    "  (call-with-input-file name (lambda (port)"
    "    (do ((form (read port) (read port))) ((eof-object? form)) (eval form)))))",

    "(define (%record-predicate name type index) (lambda (x) (%record? x type)))",
    "(define (%record-accessor name type index) (lambda (x) (%record-field x type index name)))",
    "(define (%record-modifier name type index) (lambda (x item) (%record-field x type index name item)))",

    "(define (real-part z) (if (number? z) z (error 'real-part \"not a number:\" z)))",
    "(define (imag-part z) (if (number? z) 0 (error 'imag-part \"not a number:\" z)))",
    "(define (magnitude z) (abs z))",
    "(define (angle z) (if (negative? z) (acos -1) 0))",
    "(define (make-rectangular x y)"
    "  (if (zero? y) (real-part x) (error 'make-rectangular \"there are no complex numbers:\" x y)))",
    "(define (make-polar r a)"
    "  (if (zero? a) (real-part r) (error 'make-polar \"there are no complex numbers:\" r a)))",
    "(define (rationalize x y) (error 'rationalize \"there are no ratios:\" x y))",

    "(define (run-benchmark name . rest)"
    "  (let* ((counted? (number? (car rest)))"
    "         (count (if counted? (car rest) 1))"
    "         (rest (if counted? (cdr rest) rest))"
    "         (count (if (and (pair? (cdr rest)) (number? (cadr rest))) (cadr rest) count))"
    "         (right? (if (and (pair? (cdr rest)) (procedure? (cadr rest))) (cadr rest) list)))"
    "    (for-each display (list \"; \" name \"\\n\"))"
    "    (let ((result (time (do ((i 0 (+ i 1)) (result #f ((car rest)))) ((>= i count) result)))))"
    "      (if (right? result) result (error name \"wrong result:\" result)))))",
};

enum { DEFINITIONS = sizeof definitions / sizeof *definitions };

static size_t index_of(value symbol) {
  size_t size = ((struct symbol *)symbol)->length - 1, index = 0;
  for (; index < DEFINITIONS; index++) {
    const char *name = definitions[index] + strlen(PREFIX);
    if (strcspn(name, " )") == size && !memcmp(name, name_of(symbol), size)) break;
  }
  return index;
}

bool scm_in_library(value symbol) { return index_of(symbol) < DEFINITIONS; }

value scm_load_library(value symbol) {
  static value *procedures;
  size_t index = index_of(symbol);
  if (index == DEFINITIONS) scm_unbound(symbol);
  GC_SCOPE;
  struct symbol **name = gc_root(symbol);
  if (!procedures) procedures = gc_root_range(DEFINITIONS, 0);
  if (!procedures[index]) {
    struct source source = {.next = definitions[index], .end = strchr(definitions[index], 0)};
    value procedure = scm_compile_library(scm_read(&source));
    procedures[index] = procedure;
  }
  gc_store(*name, global, procedures[index]);
  return procedures[index];
}
