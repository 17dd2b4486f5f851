;; Two workloads for Guile. The last arguments are WORKLOAD and the number of operations. It prints what peer.c does.
(use-modules (ice-9 match) (srfi srfi-9))

(define seed 1)
(define (draw count)
  (set! seed (logand (+ (* seed 1103515245) 12345) #x7fffffff))
  (modulo (ash seed -8) count))

;; Symbolic differentiation: nearly all that it makes dies at once.
(define (derive term)
  (match term
    ('x 1)
    (('+ . terms) (cons '+ (map derive terms)))
    (('* a b) `(+ (* ,(derive a) ,b) (* ,a ,(derive b))))
    (_ 0)))

(define (value term x)
  (match term
    ('x x)
    (('+ . terms) (apply + (map (lambda (term) (value term x)) terms)))
    (('* a b) (* (value a x) (value b x)))
    (_ term)))

(define (derivatives)
  (lambda (op)
    (let ((term `(+ (* ,(draw 100) (* x (* x x))) (* x (+ x ,(draw 100))) 5)))
      (inexact->exact (value (derive (derive term)) 2.0)))))

;; A table of accounts that holds 100 MB. Each operation reads one, and replaces it by a copy with a new entry.
(define-record-type account (make-account name entries) account? (name account-name) (entries account-entries))

(define (accounts)
  (define count 100000)
  (define table (make-hash-table count))
  (define (store! key entries) (hashv-set! table key (make-account (number->string key) entries)))
  (do ((key 0 (+ key 1))) ((= key count)) (store! key (make-list 55 key)))
  (lambda (op)
    (let* ((key (draw count)) (entries (account-entries (hashv-ref table key))))
      (store! key (cons op (list-head entries 54)))
      (apply + (append entries (reverse entries))))))

(define (run number workload ops)
  (gc)
  (set! seed 1)
  (let* ((start (get-internal-real-time)) (operation (workload)))
    (define (us ticks) (quotient (* ticks 1000000) internal-time-units-per-second))
    (let loop ((op 0) (last (get-internal-real-time)) (worst 0) (check 0))
      (if (< op ops)
          (let* ((result (operation op)) (now (get-internal-real-time)))
            (loop (+ op 1) now (max worst (- now last)) (+ check result)))
          (simple-format #t "run=~a wall_us=~a check=~a op_max_us=~a\n" number (us (- last start)) check (us worst))))))

(match (reverse (command-line))
  ((ops name . _)
   (run 0 derivatives 2000)
   (run 1 (match name ("derivatives" derivatives) ("accounts" accounts)) (string->number ops))))
