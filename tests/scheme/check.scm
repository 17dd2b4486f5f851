; Goes in front of each of the other files, and prints TAP.
(define tests 0)
(define (check name expected . actual)
  (set! tests (+ tests 1))
  (unless (equal? expected actual)
    (display "# got ") (write actual) (display "\nnot "))
  (display "ok ") (display tests) (display " - ") (display name) (newline))
(define (done) (display "1..") (display tests) (newline))
