\ More ways to parse text and to convert and print numbers.

synonym parse-word parse-name ( "name" -- c-addr u )  \ The same as parse-name.
synonym name parse-name ( "name" -- c-addr u )  \ The same as parse-name.
: sword ( char "<chars>ccc<char>" -- c-addr u )  \ The same as word, without the copy.
  dup bl = if drop parse-name else >r parse-area tuck r@ skip nip - >in +! r> parse then ;
: ?parse-name ( "name" -- c-addr u ) needed-name ;  \ Parse a name, or throw if there is none.
: string-parse ( c-addr1 u1 "ccc<string>" -- c-addr2 u2 )  \ Parse the line up to string 1.
  { d: end } parse-area 2dup end search if nip - dup end nip + else 2drop dup then >in +! ;
synonym \g \ ( "ccc<eol>" -- )  \ Comment to the end of the line, for a glossary.
: \\\ ( -- ) begin postpone \ refill 0= until ; immediate  \ Skip the rest of the file.
: \"-parse ( "ccc<quote>" -- c-addr u ) parse-escaped ;  \ Parse a string with backslash escapes.
: .\" ( "ccc<quote>" -- ) parse-escaped over swap type free throw ;  \ Print the string up to a quote, with backslash escapes.
  [: ]] s\" type [[ ;] set-compsem
: ctrl ( "name" -- char ) char toupper $40 xor ; [: char toupper $40 xor lit, ;] set-compsem  \ The control character for a letter.

: tib ( -- c-addr ) source drop ;  \ The start of the line that is being interpreted.
%source constant #tib ( -- a-addr )  \ Holds the length of that line.
variable span ( -- a-addr )  \ Holds how many characters expect has read.
: expect ( c-addr +n -- ) accept span ! ;  \ Read a line from the user.
: convert ( ud1 c-addr1 -- ud2 c-addr2 ) char+ -1 >number drop ;  \ Add the digits after c-addr1 to ud1.

\ Numbers

: digit? ( char -- u true | false ) digit-value dup base @ u< dup 0= if nip then ;  \ The value of a digit in this base.
: sign? ( c-addr1 u1 -- c-addr2 u2 flag ) 2dup s" -" string-prefix? >r r@ negate /string r> ;  \ Skip a minus sign, if there is one.
private
: skip-char ( c-addr1 u1 char -- c-addr2 u2 flag ) >r 2dup first-char r> = dup >r skip-one r> ;
: skip-radix ( c-addr1 u1 -- c-addr2 u2 radix )
  '#' skip-char if 10 exit then  '&' skip-char if 10 exit then
  '$' skip-char if 16 exit then  '%' skip-char if 2 exit then
  2dup 2 min s" 0x" str= >r 2dup 2 min s" 0X" str= r> or base @ 34 < and if 2 /string 16 else base @ then ;
: digits>number ( c-addr u radix -- ud flag )  \ dpl counts the digits after the last point. On failure, ud is the value so far.
  { radix } false { any } 0. 2swap bounds ?do
    i c@ '.' = any reads-leading-point? or and if dpl off else
      i c@ '_' = reads-underscores? and 0= if
        i c@ digit-value dup 36 u>= over radix >= or if drop false unloop exit then
        >r radix * swap radix um* rot + r> 0 d+  dpl @ 0>= negate dpl +!  true to any
      then
    then
  loop any ;
: quoted>number ( c-addr u -- d flag )  \ Of what follows the first quote of 'c' or 'c.
  dup 1 > if 2dup + 1- c@ ''' = + then
  dup 1 = if drop c@ 0 true exit then
  dup if 2dup valid-size = then if xc@+ nip 0 true else drop 0. false then ;
public
: s>number? ( c-addr u -- d flag )  \ Convert a string to an integer; dpl says where its point was. On failure, d is the digits so far.
  dpl on  ''' skip-char if quoted>number exit then
  reads-plus-sign? if '+' skip-char drop then
  '-' skip-char { signed? }  skip-radix { radix }  signed? if true else '-' skip-char then { negative? }
  radix digits>number if negative? if dnegate then true else dpl on false then ;
synonym s>unumber? s>number? ( c-addr u -- ud flag )  \ The same as s>number?.
: s>number ( c-addr u -- d ) s>number? drop ;  \ Convert a string to a double, whether or not it is a number.
: snumber? ( c-addr u -- 0 | n -1 | d 0> )  \ Convert a string to a cell or to a double.
  s>number? 0= if 2drop false else dpl @ 0< if drop true else dpl @ 1+ then then ;
: number? ( c-addr -- c-addr 0 | n -1 | d 0> ) dup >r count snumber? dup 0= if r@ swap then rdrop ;  \ Convert a counted string: 0 if it is no number, -1 for a single, more for a double.
: number ( c-addr -- d ) count s>number? 0= abort" not a number" ;  \ Convert a counted string, or throw.

: base-execute ( i*x xt u -- j*x ) base !@ >r catch r> base ! throw ;  \ Execute xt with u as the base.
: dec.r ( n1 n2 -- ) 10 base !@ >r .r r> base ! ;  \ Print n1 in decimal, to the right of n2 columns.
: dec. ( n -- ) 0 dec.r space ;  \ Print a number in decimal, and a space.
: hex. ( u -- ) '$' emit 16 base !@ >r u. r> base ! ;  \ Print $, a number in hexadecimal and a space.
synonym h. hex. ( u -- )  \ The same as hex..
: bell ( -- ) #bell emit ;  \ Ring the terminal's bell.
: backspaces ( n -- ) 0 +do #bs emit loop ;  \ Move n columns back.
: typewhite ( c-addr u -- ) bounds ?do #tab bl i c@ #tab = select emit loop ;  \ Print a blank for each character, keeping tabs.
