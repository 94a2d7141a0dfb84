\ Classes with single inheritance, interfaces, and a current object. The interface is Anton Ertl's objects.fs,
\ as Gforth's manual describes it.
\
\ An object starts with its class. Every selector has a number, and a class has a table of methods by number,
\ so a selector of an interface costs no more than any other. An interface is a class without objects.

get-current  wordlist >order definitions  \ Words for this file alone.

0
  field: >table     \ The execution tokens of the methods, on the heap.
  field: >#methods  \ The length of the table. The class has no method for any later selector.
  field: >parent    \ 0 for the root class and for an interface.
  field: >words     \ The word list that only the class and its descendants search.
  2field: >layout   \ The alignment and size of an object.
constant class-size ( -- u )

variable #selectors ( -- a-addr )
variable public-words ( -- a-addr )  \ Holds the word list that was current before `protected`.

: no-method ( -- ) true abort" no method defined for this object/selector combination" ;
: method@ ( number class -- xt ) 2dup >#methods @ u< if >table @ swap th@ else 2drop ['] no-method then ;
: lengthen-table { length class -- }
  class >table @ length cells resize throw { table }  table class >table !
  length class >#methods @ ?do ['] no-method table i th! loop  length class >#methods ! ;
: method! { xt number class -- }
  number class >#methods @ u>= if number 1+ class lengthen-table then  xt class >table @ number th! ;
: copy-methods { from into -- }  \ Where `from` has no method, `into` keeps its own.
  from >#methods @ 0 ?do
    i from method@ { xt }  xt ['] no-method <> if xt i into method! then
  loop ;
: selector-number ( selector-xt -- number ) >body @ ;
: send ( i*x object selector-body -- j*x ) @ over @ method@ execute ;
: empty-class, ( -- class ) align here { class }  class-size allot  class class-size erase  class ;

set-current

variable current-interface ( -- a-addr )  \ Holds the class or interface that is being defined.

\ The current object

uvalue this ( -- object )  \ The object that the innermost `m:` method was sent to.
: to-this ( object -- ) to this ;
warnings @  warnings off
: catch ( i*x xt -- j*x n ) this { receiver } catch  receiver to-this ;  \ As the usual one, but restores `this`.
warnings !

\ The parts of objects and classes

: object-map ( object -- a-addr ) ;  \ The cell that holds the object's method map.
: class->map ( class -- map ) ;  \ A class is its own method map.
: class-inst-size ( class -- a-addr ) >layout ;  \ `2@` gives the alignment and size of an object.
: class-parent ( class -- a-addr ) >parent ;
: class-wordlist ( class -- a-addr ) >words ;

\ Selectors and methods

: class-override! { xt selector-xt map -- } xt selector-xt selector-number map method! ;
: overrides ( xt "selector" -- ) ' current-interface @ class-override! ;  \ Make xt the method in the current class.
: method ( xt "name" -- )  \ Define a selector, with xt as its method in the current class.
  #selectors @ { xt number }  1 #selectors +!
  create number ,  ['] send set-does>  xt number current-interface @ method! ;
: selector ( "name" -- ) ['] no-method method ;  \ Define a selector that has no method yet.

\ A method that is defined with these takes its object into `this`, and keeps the one before on the return stack.

: enterm ( -- ) ]] this >r to-this [[ ;
: m: ( -- xt colon-sys ) :noname enterm ;
: :m ( "name" -- colon-sys ) : enterm ;
: exitm ( -- ) ]] r> to-this exit [[ ; immediate
: ;m ( colon-sys -- ) ]] r> to-this ; [[ ; immediate

\ Early binding: the method of a given class, whatever the class of the object.

: <bind> { class selector-xt -- xt } selector-xt selector-number class method@ ;
: bind' ( "class" "selector" -- xt ) ' execute { class } class ' <bind> ;
: bind ( i*x "class" "selector" -- j*x ) bind' execute ;
: [bind] ( "class" "selector" -- ) bind' compile, ; immediate
: current' ( "selector" -- xt ) current-interface @ ' <bind> ;
: [current] ( "selector" -- ) current' compile, ; immediate
: [parent] ( "selector" -- ) current-interface @ >parent @ ' <bind> compile, ; immediate

\ Interfaces

: interface ( -- ) empty-class, current-interface ! ;
: end-interface-noname ( -- interface ) current-interface @  current-interface off ;
: end-interface ( "name" -- ) end-interface-noname constant ;
: implementation ( interface -- ) current-interface @ copy-methods ;  \ The current class has this interface.

\ The scope of names

: class>order { class -- }  \ Search the word lists of the class and then of its ancestors, before all others.
  class if class >parent @ recurse  class >words @ >order then ;
: class-previous { class -- }  \ Undo `class>order`.
  class if previous  class >parent @ recurse then ;
synonym push-order class>order
synonym drop-order class-previous
: protected ( -- )  \ Put new words into the current class's word list.
  current-interface @ >words @ { wid }  get-current wid <> if get-current public-words !  wid set-current then ;
: public ( -- ) public-words @ if public-words @ set-current then ;  \ Undo `protected`.

\ Classes

: methods { class -- } class current-interface !  class class>order ;  \ Open a class again, to override methods.
: end-methods ( -- )
  end-interface-noname { class }  get-current class >words @ = if public then  class class-previous ;
: class { parent -- align offset }  \ Begin a subclass. Its fields follow, as in a `struct`.
  empty-class, { child }
  parent child >parent !  wordlist child >words !  parent child copy-methods
  child methods  parent >layout 2@ ;
: end-class-noname ( align offset -- class )
  current-interface @ { alignment size finished }
  alignment size alignment naligned finished >layout 2!  end-methods  finished ;
: end-class ( align offset "name" -- ) end-class-noname constant ;

\ Fields of the current object, which only the class and its descendants see. The body of each holds its offset.

: inst-something ( align1 offset1 align size xt "name" -- align2 offset2 )  \ xt is given the field's body.
  get-current { action outer }
  current-interface @ >words @ set-current  create-field action set-does>  outer set-current ;
: inst-var ( align1 offset1 align size "name" -- align2 offset2 ) [: @ this + ;] inst-something ;
: inst-value ( align1 offset1 "name" -- align2 offset2 ) cell% [: @ this + @ ;] inst-something ;
: <to-inst> { x field-xt -- } x  this field-xt >body @ + ! ;  \ Store x in an `inst-value`.
: [to-inst] ( "name" -- ) ' >body @ ]] literal this + ! [[ ; immediate

\ The root class. Its one field is the cell that holds an object's class.

empty-class,  wordlist over >words !  methods  cell%
  :noname ( object -- ) drop ; method construct
  :noname { instance -- } ." object:" instance .  ." class:" instance object-map @ . ; method print ( object -- )  \ Print an object.
  selector equal ( object1 object2 -- flag )
end-class object

\ Making objects. i*x are the arguments of `construct`.

: init-object ( i*x class object -- )  \ Clear the object, give it its class, and construct it.
  { its-class instance }
  instance its-class >layout 2@ %size erase  its-class instance object-map !  instance construct ;
: xt-new ( i*x class xt -- object )  \ xt takes an alignment and a size, and gives the memory.
  { its-class allocator }
  its-class >layout 2@ allocator execute { instance }  its-class instance init-object  instance ;
: dict-new ( i*x class -- object ) ['] %allot xt-new ;
: heap-new ( i*x class -- object ) ['] %alloc xt-new ;

previous
