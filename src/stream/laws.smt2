; The laws of `Indexed`. `make prove` reads this file, assumes each law of a combinator's
; operands, and proves it of the combinator.

(define-fun END () Int 9223372036854775807)
(define-fun EXTENT () Int 4611686018427387904)

; The window that the stream was opened with.
(declare-const from Int) (declare-const to Int) (declare-const enabled Bool)
; What it means at any one coordinate `c`: whether it has an entry there, and which.
(declare-const c Int) (declare-const has Bool) (declare-const meant Int)

; Any state that skips can reach. `floor` is the highest target so far, or 0, and `fuel` is
; some function of the state.
(declare-const valid Bool) (declare-const index Int) (declare-const ready Bool)
(declare-const floor Int) (declare-const fuel Int)

(define-fun confined () Bool (ite valid (and enabled (<= from index) (< index to)) (= index END)))
(define-fun lossless () Bool (=> (and has (<= floor c)) (<= index c)))
(define-fun finite () Bool (<= 0 fuel))

; A stream whose reach is `Full` is ready at each coordinate in turn.
(declare-const is_full Bool)

(define-fun full () Bool
  (let ((first (ite (< floor from) from floor)))
    (=> (and is_full enabled (< first to)) (and ready (= index first)))))

; A skip from that state to any `target` that it may have, near or far.
(declare-const target Int) (declare-const next_index Int) (declare-const next_fuel Int)

(define-fun may_skip () Bool (<= 0 target END))
(define-fun monotonic () Bool (<= index next_index))
(define-fun reduced () Bool (=> (and valid ready (< index target)) (< index next_index)))
(define-fun progressive () Bool
  (ite (and valid (or (< index target) (and (= index target) (not ready))))
       (< next_fuel fuel)
       (<= next_fuel fuel)))

; The entry of `value`, where `at` is the index, or of `locate(at)`. It is `wanted` only where
; it may be. A near skip can leave a sum ready below the floor, with some of its sides gone.
(declare-const at Int) (declare-const wanted Bool)
(declare-const present Bool) (declare-const value Int) (declare-const padded Bool)

(define-fun may_take () Bool (and valid ready (<= floor index)))
(define-fun may_locate () Bool (and enabled (<= from at) (< at to)))
(define-fun faithful () Bool
  (=> (= at c) (and (= present (and wanted has))
                    (ite present (= value meant) (=> padded (= value 0))))))

; Each entry has a slot of its own below `bound`. `d` is any second coordinate.
(declare-const bound Int) (declare-const slot Int)
(declare-const d Int) (declare-const has_d Bool) (declare-const slot_d Int)

(define-fun bounded () Bool
  (and (<= 0 bound EXTENT)
       (=> (and has (< bound (- EXTENT 1)))
           (and (<= 0 slot) (< slot bound) (=> (and has_d (= slot slot_d)) (= c d))))))
