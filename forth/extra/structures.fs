\ More kinds of field and value, and words that are made from others.

yielding

: scvalue: ( n1 "name" -- n2 )  \ Define a field of 8 bits that acts as a signed value.
  1 [: @ + sc@ ;] [: @ + c! ;] [: @ + c+! ;] value-field ;
: swvalue: ( n1 "name" -- n2 )  \ Define a field of 16 bits that acts as a signed value.
  2 [: @ + sw@ ;] [: @ + w! ;] [: @ + w+! ;] value-field ;
: slvalue: ( n1 "name" -- n2 )  \ Define a field of 32 bits that acts as a signed value.
  4 [: @ + sl@ ;] [: @ + l! ;] [: @ + l+! ;] value-field ;
: sfvalue: ( n1 "name" -- n2 )  \ Define a field of a 32-bit float that acts as a value.
  4 [: @ + sf@ ;] [: @ + sf! ;] [: @ + sf+! ;] value-field ;
synonym dfvalue: fvalue: ( n1 "name" -- n2 )  \ The same as fvalue:.
: zvalue: ( n1 "name" -- n2 )  \ Define a field of a complex number that acts as a value.
  2 floats [: @ + z@ ;] [: @ + z! ;] [: @ + z+! ;] value-field ;
: value[]: ( n1 "name" -- n2 )  \ Define a field ( u addr -- x ) that acts as an array of values, which grows as needed.
  cell [: @ + $[] @ ;] [: @ + $[] ! ;] [: @ + $[] +! ;] value-field ;
: $value[]: ( n1 "name" -- n2 )  \ Define a field ( u addr -- c-addr u ) that acts as an array of string values.
  cell [: @ + $[]@ ;] [: @ + $[]! ;] [: @ + $[]+! ;] value-field ;
private
: field-address ( addr1 xt -- addr2 ) >body @ + ;
' field-address defer-table to-class: defer-field-class ( -- class )
public
: defer: ( n1 "name" -- n2 )  \ Define a field of one cell that acts as a deferred word.
  aligned create dup ,  [: @ + perform ;] set-does>  ['] defer-field-class set-to  cell+ ;
: zvalue ( "name" -- ) ( F: z -- )  \ Define a value that is a complex number.
  create here 2 floats allot z!  ['] z@ set-does>  ['] z! ['] z+! set-assigners ;
synonym zvarue zvalue ( "name" -- ) ( F: z -- )  \ The same as zvalue.

\ Stacks in string variables

: -stack ( x stack -- )  \ Remove every x from a stack.
  as-stack { x stack } 0 stack stack# -do
    stack $@ drop i 1- th@ x = if stack i 1- cells cell $del then
  1 -loop ;
: +after ( x1 x2 stack -- )  \ Put x1 below every x2 in a stack.
  as-stack { w^ new x stack } 0 stack stack# -do
    stack $@ drop i 1- th@ x = if new cell stack i 1- cells $ins then
  1 -loop ;

\ Words that are made from others

: create-from ( nt "name" -- ) define-like ;  \ Define a word like nt, with an empty body. It is hidden until reveal.
: noname-from ( xt -- ) noname define-like ;  \ Define a nameless word like xt, with an empty body.
: reveal! ( nt wid -- )  \ Let the word be found in this word list too.
  latestnt get-current { nt wid latest-word old-list }
  wid set-current  nt name>string nextname nt name>interpret alias  old-list set-current
  nt immediate? if nt name>compile drop set-compsem then  latest-word make-latest ;
: set->int ( xt -- )  \ Make interpreting the latest word run the token that xt ( nt -- xt2 ) gives now.
  latestnt tuck swap execute  over name>compile 2>r  swap make-latest set-interpretation
  2r> bind-literal set-compsem ;
: set->comp ( xt -- )  \ Make compiling the latest word execute what xt ( nt -- x xt2 ) gives.
  latestnt swap bind-literal [: execute execute ;] bind-literal set-compsem ;
: intsem: ( -- colon-sys )  \ Begin what interpreting the latest word does. Compiling it runs what it did before.
  latestnt [: dup make-latest name>interpret set-compsem set-interpretation ;] begin-part ;
: in-colon-def? ( -- flag ) defining? ;  \ True while a definition is open, even between [ and ].
: obsolete ( -- ) ;  \ Does nothing: there is no warning for the use of an obsolete word.
: exceptions ( xt u -- n )  \ Make u throw codes, from n down, whose texts xt ( u1 -- c-addr u2 ) gives.
  { xt count } last-exception @ 1-  count 0 ?do i xt execute exception drop loop ;
