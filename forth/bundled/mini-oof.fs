\ The smallest object system. A class holds the size of its objects, its own size, and then its methods.
\ An object starts with its class.

create object ( -- class ) cell , 2 cells ,

: class ( class -- class methods vars ) dup 2@ ;  \ Begin a subclass.
: method ( methods1 vars "name" -- methods2 vars )  \ Define a selector, which takes the object on top.
  create over , cell under+  does> ( object -- ) @ over @ + perform ;
: var ( methods vars1 size "name" -- methods vars2 ) +field ;  \ Define a field.
: end-class ( class methods vars "name" -- )
  create { parent methods vars } here { new }
  methods cell/ 0 do ['] noop , loop  parent new parent cell+ @ move  methods vars new 2! ;

: defines ( xt class "selector" -- ) ' >body @ + ! ;  \ Make xt the method.
: :: ( class "selector" -- ) ' >body @ + @ compile, ;  \ Compile the method that the class has now.
: new ( class -- object ) align here over @ allot tuck ! ;  \ Make an object in data space.
