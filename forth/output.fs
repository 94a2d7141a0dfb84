\ Text and numbers on the current output.

uvalue outfile-id ( -- fileid )  \ Where type and emit write.
stdout to outfile-id

private
: plain-type ( c-addr u -- ) outfile-id write-stream throw ;
: plain-emit ( char -- ) outfile-id emit-stream throw ;
create line-end ( -- c-addr ) 10 c,  \ As in Gforth, cr goes through type, where programs count lines.

\ Programs redirect output with `is type`. The promises keep the effects of all printing words known.
: type-with ( c-addr u xt -- ) 3 0 %promise execute ;
: emit-with ( char xt -- ) 2 0 %promise execute ;
: hook, { plain with -- }  \ Compile a run of plain, or through with of what has replaced it in the word's body.
  here lit, plain , ]] @ dup plain = if drop [[ plain compile, postpone else with compile, postpone then ;
public

: type ( c-addr u -- ) [ ' plain-type ' type-with hook, ] ; deferrable  \ Print a string.
: emit ( char -- ) [ ' plain-emit ' emit-with hook, ] ; deferrable  \ Print a character.
: cr ( -- ) line-end 1 type ;  \ Begin a new line.
: space ( -- ) bl emit ;  \ Print a space.
: spaces ( n -- ) 0 +do space loop ;  \ Print n spaces.

: decimal ( -- ) 10 base ! ;  \ Read and print numbers in base 10.
: hex ( -- ) 16 base ! ;  \ Read and print numbers in base 16.

\ Pictured output fills a buffer from its end.

private
2048 user-buffer: hold-area ( -- c-addr )
: hold-limit ( -- c-addr ) hold-area 2048 + ;
user hold-start ( -- a-addr )  hold-limit hold-start !
user hold-end ( -- a-addr )  hold-limit hold-end !
: hold-room ( u -- c-addr )  \ Make room for u more characters.
  dup hold-start @ hold-area - u> -17 %fault-if  hold-start @ swap - dup hold-start ! ;
: >digit ( u -- char ) dup 9 u> 7 and + '0' + ;
public

: <# ( -- ) hold-limit dup hold-start ! hold-end ! ;  \ Begin pictured output.
: hold ( char -- ) 1 hold-room c! ;  \ Put char before the pictured output.
: holds ( c-addr u -- ) dup hold-room swap move ;  \ Put a string before the pictured output.
: sign ( n -- ) 0< if '-' hold then ;  \ Put a minus sign before the pictured output if n is negative.
: # ( ud1 -- ud2 )  \ Put the last digit of ud1 before the pictured output.
  base @ 10 = if 10 ud/mod else base @ ud/mod then rot >digit hold ;
: #s ( ud -- 0 0 ) begin # 2dup or 0= until ;  \ Put all the digits before the pictured output.
: #> ( xd -- c-addr u ) 2drop hold-start @ hold-end @ over - ;  \ End pictured output.
: <<# ( -- )  \ Begin pictured output that keeps the one in progress, until #>>.
  hold-start @ hold-area - 512 u< if <# then  \ Only output that a throw has abandoned takes so much.
  hold-end @ cell hold-room tuck ! hold-end ! ;
: #>> ( -- )  \ Release the output that <<# began.
  hold-end @ dup hold-limit u>= -17 %fault-if dup cell+ hold-start ! @ hold-end ! ;

private
: hold-decimal ( n -- ) dup abs begin 10 u/mod swap '0' + hold dup 0= until drop sign ;  \ Whatever the base.
: type-right ( c-addr u n -- ) over - spaces type ;
public

: d.r ( d n -- ) >r tuck dabs <<# #s rot sign #> r> type-right #>> ;  \ Print d to the right of n columns.
: ud.r ( ud n -- ) >r <<# #s #> r> type-right #>> ;  \ Print ud to the right of n columns.
: .r ( n1 n2 -- ) >r s>d r> d.r ;  \ Print n1 to the right of n2 columns.
: u.r ( u n -- ) 0 swap ud.r ;  \ Print u to the right of n columns.
: d. ( d -- ) 0 d.r space ;  \ Print a double and a space.
: ud. ( ud -- ) 0 ud.r space ;  \ Print an unsigned double and a space.
: . ( n -- ) s>d d. ;  \ Print a number and a space.
: u. ( u -- ) 0 ud. ;  \ Print an unsigned number and a space.
: ? ( a-addr -- ) @ . ;  \ Print the number in a cell.
variable maxdepth-.s ( -- a-addr ) 9 maxdepth-.s !  \ Holds how many items .s prints at most.
: .s ( -- )  \ Print the depth and the top items of the stack.
  '<' emit depth 0 .r '>' emit space  0 depth 1- maxdepth-.s @ min -do i 1- pick . 1 -loop ;
