\ Reading floats. Each skip- word drops a part of a number from the start of a string, if the part is there.

private
: skip-one ( c-addr1 u1 flag -- c-addr2 u2 ) over 0> and negate /string ;  \ Drop a character if flag is true.
: first-char ( c-addr u -- char ) if c@ else drop 0 then ;  \ 0 for an empty string.
: skip-sign ( c-addr1 u1 -- c-addr2 u2 ) 2dup first-char dup '+' = swap '-' = or skip-one ;
: skip-digits ( c-addr1 u1 -- c-addr2 u2 ) begin 2dup first-char '0' - 10 u< while 1 /string repeat ;
: skip-significand ( c-addr1 u1 -- c-addr2 u2 flag )  \ flag is false if it has no digit.
  skip-sign dup { before }
  skip-digits 2dup first-char '.' = { point? }  point? skip-one skip-digits
  before over -  point? 1 and > ;
: skip-exponent-mark ( c-addr1 u1 -- c-addr2 u2 ) 2dup first-char fold-case 'd' 'f' within skip-one ;  \ D or E.
: add-digits ( u1 c-addr u -- u2 )  \ Append the decimal digits of a string to u1, and pass over its other characters.
  bounds ?do i c@ '0' - dup 10 u< if swap 10 * + else drop then loop ;
: power-of-ten ( u -- ) ( F: -- r ) 1e 0 ?do 10e f* loop ;
15 constant most-exact-digits ( -- u )  \ A float holds every integer of this many digits,
22 constant largest-exact-power ( -- u )  \ and every power of ten up to this one.
: exact-float { addr len exponent exponent-len -- flag } ( F: -- r | )  \ Convert, if one rounding of exact floats will do.
  len exponent-len max most-exact-digits > if false exit then
  0 exponent exponent-len add-digits  exponent exponent-len first-char '-' = ?negate
  addr len '.' scan nip 1- 0 max - { power }
  power abs largest-exact-power > if false exit then
  0 addr len add-digits s>f  power abs power-of-ten  power 0< if f/ else f* then
  addr c@ '-' = if fnegate then  true ;
: convert-float { addr len exponent exponent-len -- } ( F: -- r )  \ Join the parts with an e, for strtod.
  addr len exponent exponent-len exact-float ?exit
  len exponent-len + 2 + allocate throw { text }  text len + 1+ { tail }
  addr text len move  'e' tail 1- c!  exponent tail exponent-len move  0 tail exponent-len + c!
  text 0 %strtod  text free throw ;
public

: >float ( c-addr u -- flag ) ( F: -- r | )  \ Convert a decimal text to a float, if it is one.
  { addr len }
  addr len -trailing nip 0= if 0e true exit then
  addr len skip-significand { rest rest-len digits? }
  rest rest-len skip-exponent-mark { exponent exponent-len }
  exponent exponent-len skip-sign skip-digits nip 0= digits? and
  if addr len rest-len - exponent exponent-len convert-float true else false then ;
