\ Mini-OOF, a very small object system. The interface is Bernd Paysan's, as Gforth's manual describes it.
\
\ Programs rely on the layout that the manual gives. An object starts with its class. A class holds the size
\ of its objects, its own size, and then a slot for each selector. While a class is being defined, these two
\ sizes so far are on the stack, above its parent.

get-current  wordlist >order definitions  \ Words for this file alone.

0
  field: >object-size
  field: >class-size
constant class-header ( -- u )

: class-of ( object -- class ) @ ;
: slot-offset ( selector-body -- u ) @ ;
: send ( i*x object selector-body -- j*x ) slot-offset over class-of + perform ;
: named-slot ( class "selector" -- a-addr ) ' >body slot-offset + ;
: class, { class-size object-size -- class }  \ Lay down a class whose methods all do nothing.
  here  object-size , class-size ,  class-size class-header +do ['] noop , cell +loop ;
: slots ( class -- a-addr u ) dup >class-size @ class-header /string ;

set-current

create object ( -- class )  \ The root class. It has no selectors, and its objects hold only their class.
class-header cell class, drop

: class { parent -- parent class-size object-size }  \ Begin a subclass.
  parent  parent >class-size @  parent >object-size @ ;
: method ( class-size1 object-size "name" -- class-size2 object-size )  \ Define a selector. It takes the object on top.
  { offset object-size } create offset ,  ['] send set-does>  offset cell+ object-size ;
: var ( class-size object-size1 u "name" -- class-size object-size2 ) +field ;  \ Define a field of u bytes.
: end-class ( parent class-size object-size "name" -- )  \ Define the class, with the methods that its parent has now.
  create class, { parent child }  parent slots child class-header + swap move ;

: defines ( xt class "selector" -- ) named-slot ! ;  \ Make xt the class's method for the selector.
: :: ( class "selector" -- ) named-slot @ compile, ;  \ Compile a call of the method that the class has now.
: new { its-class -- object }  \ Make an object in data space. Its fields are not cleared.
  align here { instance }  its-class >object-size @ allot  its-class instance !  instance ;

previous
