\ What environment? knows.

wordlist constant environment-wordlist ( -- wid )  \ A word for each query that environment? answers.
: environment? ( c-addr u -- false | i*x true )  \ The answer to a query about the system, if it is known.
  2dup environment-wordlist search-wordlist if nip nip execute true exit then
  s" gforth" same-name? if %asked-for-gforth on then false ;

environment-wordlist change-current
255 constant /counted-string
1024 constant /hold
1024 constant /pad
8 constant address-unit-bits
true constant floored
255 constant max-char
-1 least invert 2constant max-d
least invert constant max-n
-1 constant max-u
-1 -1 2constant max-ud
1 20 lshift constant return-stack-cells
1 20 lshift constant stack-cells
1 20 lshift constant floating-stack
1.7976931348623157e308 fconstant max-float
8192 constant #locals
256 constant wordlists
$10ffff constant max-xchar
4 constant xchar-maxmem
: xchar-encoding ( -- c-addr u ) s" UTF-8" ;
: os-class ( -- c-addr u ) s" unix" ;
: os-type ( -- c-addr u ) s" linux-gnu" ;
synonym firth system-version

\ Forth-94 programs ask for word sets by name. Programming-Tools lacks the assembler of its extensions.
true constant core  true constant core-ext
true constant block  true constant block-ext
true constant double  true constant double-ext
true constant exception  true constant exception-ext
true constant facility  true constant facility-ext
true constant file  true constant file-ext
true constant floating  true constant floating-ext
true constant locals  true constant locals-ext
true constant memory-alloc  true constant memory-alloc-ext
true constant tools
true constant search-order  true constant search-order-ext
true constant string  true constant string-ext
true constant xchar  true constant xchar-ext
answers-as-gforth? only-if add-gforth-queries
public
