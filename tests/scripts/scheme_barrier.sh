#!/bin/sh
# The Scheme's partial read barrier: who meets the forwarders, by the collector's counters.
. tests/tap.sh

# run DATA EXPRESSION: evaluates the expression after a cycle that has moved the data, which it knows as items.
run() {
  cat >"$scratch/program.scm" <<END
(define (lists n) (if (= n 0) '() (cons (list n) (lists (- n 1)))))
(define (copy items n) (if (= n 0) '() (cons (vector-ref items (- n 1)) (copy items (- n 1)))))
(define (sum items) (if (null? items) 0 (+ (car (car items)) (sum (cdr items)))))
(let ((items $1)) (gc) $2)
END
  qemu/run --timeout 60 --input "$scratch/program.scm" scheme collector=selective-lazy evacuate_all=1 verify=1 \
    heap=32M report=json noise=0 >"$scratch/run" 2>&1
}
count() { sed -n "s/.*\"forwarders_$1\":\([0-9]*\).*/\1/p" "$scratch/run" | grep . || echo 0; }
met() { echo $(($(count met_by_loads) + $(count met_by_checks))); }

tap_ok 'a program copies 1,000 pointers out of a vector' run "(list->vector (lists 1000))" "(copy items 1000)"
tap_ok "all of their objects have moved: $(count made) forwarders" test "$(count made)" -gt 1000
tap_ok "but those loads meet none: $(met) are met in all" test "$(met)" -lt 20

tap_ok 'a program sums the list' run '(lists 1000)' '(display (sum items))'
tap_ok 'and rightly' grep -q '^500500$' "$scratch/run"
tap_ok "a failed type check is what finds the forwarders: $(count met_by_checks)" test "$(count met_by_checks)" -gt 0
once=$(met)
tap_ok 'a program sums it 100 times' run '(lists 1000)' '(do ((i 0 (+ i 1))) ((= i 100)) (sum items))'
tap_ok "the fields stay updated: $(met) forwarders are met, against $once" test "$(met)" -lt $((once + 20))
tap_done
