; The Scheme program of the experiments. It keeps search trees of pairs and replaces paths in them, which leaves old
; regions sparse. Nearly every step loads a field, a variable or a global.
(define seed 1)
(define (random bound)
  (set! seed (remainder (+ (* seed 1103515245) 12345) 2147483648))
  (quotient (* seed bound) 2147483648))

; A tree is () or (key left . right).
(define (insert tree key)
  (cond ((null? tree) (cons key (cons '() '())))
        ((< key (car tree)) (cons (car tree) (cons (insert (cadr tree) key) (cdr (cdr tree)))))
        ((> key (car tree)) (cons (car tree) (cons (cadr tree) (insert (cdr (cdr tree)) key))))
        (else tree)))

(define (keys tree rest)
  (if (pair? tree) (keys (cadr tree) (cons (car tree) (keys (cdr (cdr tree)) rest))) rest))

(define (sum numbers)
  (do ((rest numbers (cdr rest)) (total 0 (+ total (car rest)))) ((null? rest) total)))

(define forest (make-vector 1000 '()))

(define (step)
  (let ((index (random (vector-length forest))))
    (vector-set! forest index (insert (vector-ref forest index) (random 1000)))
    (sum (keys (vector-ref forest (random (vector-length forest))) '()))))

(display (do ((i 0 (+ i 1)) (total 0 (+ total (step)))) ((= i 20000) total)))
