\ Teaches the compiler infix arithmetic, so that `let b * b - 4 * a * c ;;` compiles as
\ `b b * 4 a * c * -` would, and runs just as fast.
\
\   firth examples/infix.fs
\
\ It is a recursive-descent parser, with a word for each rule of the grammar:
\
\   sum = product { (+ | -) product }    product = factor { (* | /) factor }
\   factor = ( sum ) | - factor | any word, local or number

: peek ( -- c-addr u ) >in @ parse-name rot >in ! ;
: take? ( c-addr u -- flag ) peek str= dup if parse-name 2drop then ;  \ Skip this name if it is next.
: must-take ( c-addr u -- ) take? 0= abort" malformed expression" ;

defer sum ( -- )

: factor ( -- )
  s" (" take? if sum s" )" must-take exit then
  s" -" take? if recurse postpone negate exit then
  parse-name evaluate ;

: product ( -- )
  factor begin
    s" *" take? if factor postpone * true else
    s" /" take? if factor postpone / true else false then then
  0= until ;

:noname ( -- )
  product begin
    s" +" take? if product postpone + true else
    s" -" take? if product postpone - true else false then then
  0= until ; is sum

: let ( "expression" -- ) sum s" ;;" must-take ; immediate

: discriminant { a b c -- n } let b * b - 4 * a * c ;; ;
: fahrenheit { celsius -- n } let ( celsius + 40 ) * 9 / 5 + - 40 ;; ;

.( The discriminant of 2x^2 + 7x + 3 is ) 2 7 3 discriminant . cr
.( Water boils at ) 100 fahrenheit . .( F) cr
bye
