\ Draws the Mandelbrot set: the points c for which z -> z*z + c stays small.
\
\   firth examples/mandelbrot.fs

72 constant width
25 constant height
200 constant patience

: escaped? ( -- flag ) ( F: x y -- ) fdup f* fswap fdup f* f+ 4e f> ;

: steps ( -- n ) ( F: cx cy -- )  \ How long the point takes to escape, or patience if it does not.
  0e 0e { f: cx f: cy f: x f: y }
  patience 0 do
    x y escaped? if i unloop exit then
    x x f* y y f* f- cx f+  x y f* 2e f* cy f+  to y to x
  loop patience ;

: shade ( n -- char ) dup patience = if drop '#' else 2/ 7 min s"  .,:;=+*" drop + c@ then ;

: scaled ( i n -- ) ( F: low high -- r ) fover f- 1- swap s>f f* s>f f/ f+ ;
: point ( column row -- ) ( F: -- x y ) swap width -2.1e 0.7e scaled  height -1.2e 1.2e scaled ;
: draw ( -- ) height 0 do width 0 do i j point steps shade emit loop cr loop ;

draw bye
