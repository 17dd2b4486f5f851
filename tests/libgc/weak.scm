;; Threads, guardians and weak tables. The argument scales the work.
(use-modules (ice-9 threads) (ice-9 weak-vector))

(define size (string->number (car (last-pair (command-line)))))
(define (show . items) (for-each display items) (newline))
(define (times count action) (do ((i 0 (+ i 1))) ((= i count)) (action i)))
(define (tree depth) (if (= depth 0) (list 1.5) (cons (tree (- depth 1)) (tree (- depth 1)))))
(define (total tree) (cond ((pair? tree) (+ (total (car tree)) (total (cdr tree)))) ((null? tree) 0) (else tree)))
(define (entries table) (hash-fold (lambda (key value count) (+ count 1)) 0 table))

;; A stale word may keep any one object, so this asks only whether most of them went.
(define (soon? done?)
  (let try ((left 200))
    (gc)
    (cond ((done?) #t) ((= left 0) #f) (else (usleep 1000) (try (- left 1))))))

(define by-key (make-weak-key-hash-table))
(define by-value (make-weak-value-hash-table))
(define slots (make-weak-vector 200 #f))
(define guardian (make-guardian))

(define (work number)
  (let ((kept (map (lambda (i) (list number i)) (iota 20))) (sum 0))
    (for-each (lambda (key) (hashq-set! by-key key (tree 2))) kept)
    (times size
           (lambda (i)
             (hashq-set! by-key (list i) i)
             (hashv-set! by-value (+ (* number size) i) (make-string 10 #\x))
             (string->symbol (string-append "s" (number->string (modulo (* i 7) 501))))
             (set! sum (+ sum (total (tree 3)) (total (hashq-ref by-key (list-ref kept (modulo i 20))))))))
    (cons sum kept)))

(define results (map join-thread (map (lambda (i) (call-with-new-thread (lambda () (work i)))) (iota 3))))
(show "sums: " (map car results))
(show "weak keys die: " (soon? (lambda () (< (entries by-key) (+ 60 (/ size 2))))))
(show "weak values die: " (soon? (lambda () (< (entries by-value) (/ size 2)))))
(show "kept keys stay: "
      (apply + (map (lambda (key) (total (hashq-ref by-key key))) (apply append (map cdr results)))))

(define held (map (lambda (i) (vector i)) (iota 100)))
(times 200 (lambda (i) (weak-vector-set! slots i (if (< i 100) (list-ref held i) (vector i)))))
(define (filled from) (length (filter (lambda (i) (weak-vector-ref slots (+ from i))) (iota 100))))
(show "weak slots are cleared: " (soon? (lambda () (< (filled 100) 20))) ", and held ones are not: " (filled 0))

(for-each guardian held)
(times 100 (lambda (i) (guardian (vector (+ 100 i) (tree 3)))))
(define returned '())
(define (drain) (let ((object (guardian))) (when object (set! returned (cons object returned)) (drain))))
(show "the guardian returns dead objects: " (soon? (lambda () (drain) (> (length returned) 80))))
(show "all whole, and none that is held: "
      (and-map (lambda (object) (and (>= (vector-ref object 0) 100) (= (total (vector-ref object 1)) 12))) returned)
      " " (length held))
