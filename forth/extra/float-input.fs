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
: convert-float { addr len exponent exponent-len -- } ( F: -- r )  \ Join the parts with an e, for strtod.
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
