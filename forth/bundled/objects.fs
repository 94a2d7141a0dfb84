\ Classes with single inheritance, interfaces, and a current object.
\
\ An object starts with its class. Every selector has a number, and a class has a table of methods by number,
\ so a selector of an interface costs no more than any other.

get-current wordlist >order definitions
0
  field: >methods  \ A string variable that holds execution tokens.
  field: >parent
  field: >words
  2field: >layout
constant class-size

variable selectors
variable public-words
: no-method ( -- ) true abort" no method defined for this object/selector combination" ;
: method-cell ( n class -- a-addr )  \ Lengthens the table if need be.
  >methods { n table } begin table stack# n <= while ['] no-method table >stack repeat  table $@ drop n th ;
: method-of ( n class -- xt ) >methods $@ cell/ third u> if swap th@ else 2drop ['] no-method then ;
: new-class ( -- class ) align here class-size allot dup class-size erase ;
set-current

variable current-interface ( -- a-addr )  \ Holds the class or interface that is being defined.
0 value this ( -- object )
: to-this ( object -- ) to this ;
warnings @ warnings off
: catch ( i*x xt -- j*x n ) this >r catch r> to-this ;
warnings !

: object-map ( object -- a-addr ) ;
: class-inst-size ( class -- a-addr ) >layout ;
: class-parent ( class -- a-addr ) >parent ;
: class-wordlist ( class -- a-addr ) >words ;
: class->map ( class -- map ) ;

\ Selectors and methods

: <bind> ( class selector-xt -- xt ) >body @ swap method-of ;
: class-override! ( xt selector-xt map -- ) swap >body @ swap method-cell ! ;
: overrides ( xt "selector" -- ) ' current-interface @ class-override! ;
: method ( xt "name" -- )
  create 1 selectors +!@ ,  latestxt current-interface @ class-override!
  does> ( object -- ) @ over @ method-of execute ;
: selector ( "name" -- ) ['] no-method method ;

: bind' ( "class" "selector" -- xt ) ' execute ' <bind> ;
: bind ( i*x "class" "selector" -- j*x ) bind' execute ;
: [bind] ( "class" "selector" -- ) bind' compile, ; immediate
: current' ( "selector" -- xt ) current-interface @ ' <bind> ;
: [current] ( "selector" -- ) current' compile, ; immediate
: [parent] ( "selector" -- ) current-interface @ >parent @ ' <bind> compile, ; immediate

: enterm ( -- ) ]] this >r to-this [[ ;
: m: ( -- xt colon-sys ) :noname enterm ;
: :m ( "name" -- colon-sys ) : enterm ;
: exitm ( -- ) ]] r> to-this exit [[ ; immediate
: ;m ( colon-sys -- ) ]] r> to-this ; [[ ; immediate

\ Interfaces and classes

: interface ( -- ) new-class current-interface ! ;
: end-interface-noname ( -- interface ) 0 current-interface !@ ;
: end-interface ( "name" -- ) end-interface-noname constant ;
: implementation { interface -- }
  interface >methods stack# 0 ?do
    i interface method-of dup ['] no-method = if drop else i current-interface @ method-cell ! then
  loop ;

: class>order ( class -- ) ?dup if dup >parent @ recurse >words @ >order then ;
: class-previous ( class -- ) begin ?dup while previous >parent @ repeat ;
synonym push-order class>order
synonym drop-order class-previous
: protected ( -- )
  current-interface @ >words @ dup get-current <> if get-current public-words ! then set-current ;
: public ( -- ) public-words @ ?dup if set-current then ;
: methods ( class -- ) dup current-interface ! class>order ;
: end-methods ( -- ) 0 current-interface !@ dup >words @ get-current = if public then class-previous ;

: class { parent -- align offset }
  new-class { new } parent new >parent !  wordlist new >words !  parent >methods $@ new >methods $!
  new methods parent >layout 2@ ;
: end-class-noname ( align offset -- class ) over naligned current-interface @ dup >r >layout 2! end-methods r> ;
: end-class ( align offset "name" -- ) end-class-noname constant ;

\ Fields of the current object, which only the class and its descendants see

: inst-something ( align1 offset1 align size xt "name" -- align2 offset2 )
  get-current { xt old } current-interface @ >words @ set-current  create-field xt set-does>  old set-current ;
: inst-var ( align1 offset1 align size "name" -- align2 offset2 ) [: @ this + ;] inst-something ;
: inst-value ( align1 offset1 "name" -- align2 offset2 ) cell% [: @ this + @ ;] inst-something ;
: <to-inst> ( x xt -- ) >body @ this + ! ;
: [to-inst] ( "name" -- ) ' >body @ ]] literal this + ! [[ ; immediate

new-class  wordlist over >words !  dup methods  cell%
  :noname ( object -- ) drop ; method construct
  :noname ( object -- ) ." object:" dup . ." class:" @ . ; method print
  selector equal ( object1 object2 -- flag )
end-class object drop

: init-object ( i*x class object -- ) 2dup swap >layout 2@ nip erase tuck ! construct ;
: xt-new ( i*x class xt -- object ) over >layout 2@ rot execute dup >r init-object r> ;
: dict-new ( i*x class -- object ) ['] %allot xt-new ;
: heap-new ( i*x class -- object ) ['] %alloc xt-new ;
previous
