#!/bin/sh
# Programs that are wrong, odd or huge, as files.
. tests/tap.sh
program=$scratch/p.scm
scheme() { build/hosted/workloads --input "$program" scheme heap=32M; }

# try NAME STATUS PATTERN TEXT: the text has printf's escapes.
try() {
  printf '%b' "$4" >"$program"
  tap_run "$1" "$2" "$3" scheme
}

# repeat COUNT TEXT
repeat() { awk -v count="$1" -v text="$2" 'BEGIN { while (count--) printf "%s", text }'; }

try 'an error names the line in the procedure' 2 'p.scm: line 3: car: not a pair: 5$' \
  '(define (f x)\n  (+ 1\n     (car x)))\n(f 5)'
try 'an unbound variable names its own line' 2 'line 3: unbound variable: y$' '(list 1\n 2\n y)'
try 'an error in the library names the call' 2 'line 2: map: not a list: 5$' '1\n(map car 5)'
try 'error shows its irritants' 2 'line 1: bad thing: "x" \(1\)$' '(error "bad thing:" "x" (list 1))'
try 'a wrong count is named' 2 'line 2: expected 1 argument, got 2: #<procedure f>' '(define (f x) x)\n(f 1 2)'
try 'bad syntax is shown' 2 'line 2: malformed binding: \(x\)' '(let (\n(x)) x)'
try 'an open list names where it opened' 2 'line 2: the text ends inside this form' '1\n(define (f)\n (g)\n'
try 'an open string names where it opened' 2 'line 2: this string is never closed' '(f\n"a\n\n'
try 'a sum does not overflow silently' 2 '\+: integer overflow' '(+ 4611686018427387903 1)'
try 'nor does a product' 2 '\*: integer overflow' '(* 4294967296 4294967296)'
try 'nor does a numeral that must be exact' 2 'integer overflow: 4611686018427387904' '#e4611686018427387904'
try 'any other is inexact, with a warning' 0 '^warning: 9223372036854775808 needs more than 63 bits' \
  '(exit (and (eqv? 9223372036854775808 (expt 2. 63)) (eqv? -123456789012345678901234567 -1.23456789012345678901234567e26)))'
record='(define-record-type cell (make-cell item) cell? (item cell-item))\n'
try 'an accessor names itself and its caller' 2 'line 2: cell-item: not a record of type cell: 5$' "$record(cell-item 5)"
try 'a record is shown with its type' 2 'not a pair: #<record cell>$' "$record(car (make-cell 1))"
try 'a constructor takes only fields' 2 'not a field of the record: y$' '(define-record-type p (p y) p? (x px))'
try 'a field stands once' 2 'a field twice: x$' '(define-record-type p (p) p? (x a) (x b))'
try 'another file names the only one' 2 'the only file is that of --input, p.scm: "q.scm"$' '(open-input-file "q.scm")'
try 'a closed port is not read' 2 'read: the port is closed' '(define p (open-input-file "p.scm")) (close-port p) (read p)'
for form in 'case-lambda (() 1)' 'cond-expand (else 1)' 'define-library (a) (export b)' 'define-values (a . b) 1' \
  'delay-force a' 'guard (e (#t 1)) 2' 'include "a"' 'include-ci "a"' 'let*-values () 1' \
  'let-values (((a b) (values 1 2))) (define c a) c' 'parameterize ((p 1)) 2' 'syntax-error "a"'; do
  try "${form%% *} is said to be missing" 2 "line 2: this R7RS form is not implemented: ${form%%[ *]*}" \
    "(define (f)\n($form) 1)\n(f)"
done
try 'a program may define such a name later' 0 '^3$' '(define (f) (guard 1 2)) (define guard +) (display (f))'
try 'bytevectors are said to be missing' 2 "bytevectors.* not implemented" '#u8(1 2)'
try 'so are datum labels' 2 "datum labels.* not implemented" "'#0=(1 . #0#)"
try 'endless recursion is an error' 2 'line 1: stack overflow' '(define (f) (+ 1 (f))) (f)'
try 'an endless macro is an error' 2 'expands without end' '(define-syntax m (syntax-rules () ((_) (m)))) (m)'
try 'a vector too large is an error' 2 'make-vector: no room' '(make-vector 4611686018427387903)'
try 'a circular culprit is not printed for ever' 2 'length: not a proper list: #<circular list>' \
  '(define x (list 1)) (set-cdr! x x) (length x)'
try 'exit gives the status' 7 '^bye$' '(display "bye") (exit 7)'
try 'a mark, CRLF and a no-break space change nothing' 2 'line 2: car: not a pair: 1$' \
  '\0357\0273\02771\r\n(car\0302\02401)'
try 'UTF-16 is decoded' 2 'unbound variable: λ$' '\0377\0376\0273\0003'
try 'deep code is an error' 2 'nested too deeply' "$(repeat 50000 '(f ')$(repeat 50000 ')')"

build/hosted/workloads scheme heap=32M <tests/scheme/r7rs-procedures.txt >"$scratch/answers" 2>&1
tap_equal 'each procedure of R7RS is there, or is said to be missing' \
  "$(grep -Ec '#<procedure|this R7RS procedure is not implemented' "$scratch/answers")" \
  "$(wc -w <tests/scheme/r7rs-procedures.txt)"

printf '(define x 42)\r\n(display (+ x 1))' >"$program"
echo '(load "elsewhere/p.scm")' >"$scratch/typed"
tap_equal 'with prompt=1 the file waits to be opened' \
  "$(build/hosted/workloads --input "$program" scheme prompt=1 heap=32M <"$scratch/typed" | grep -c '> 43$')" 1

deep="$(repeat 50000 '(')$(repeat 50000 ')')"
echo "(write '$deep)" >"$program"
tap_ok 'deep data is read and written' test "$(scheme)" = "$deep"
tap_done
