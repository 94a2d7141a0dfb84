\ Mini-OOF2, a small object system with a current object, `o`. The interface is Bernd Paysan's, as Gforth's
\ manual describes it.
\
\ A class is the address of its methods. The two cells before them hold the size of an object's fields and the
\ size of the methods. An object is the address of its fields, and the cell before them holds its class.

get-current  warnings @  warnings off

: >osize ( class -- a-addr ) 2 cells - ;
: >methods ( class -- a-addr ) cell- ;
: class>count ( class -- addr u ) dup >osize swap >methods @ 2 cells + ;  \ All the memory of a class.
defer default-method ( -- ) ' noop is default-method  \ The method that a new selector has.

wordlist >order definitions  \ Words for this file alone.

false value in-class? ( -- flag )
: class-of ( object -- class ) cell- @ ;

\ The body of a selector has the offset of its method, and then a mark that tells it from a deferred word.
create selector-mark ( -- addr )
: selector? ( xt -- flag ) >body cell+ @ selector-mark = ;
: method-slot ( class selector-xt -- a-addr ) >body @ + ;
0 value overridden ( -- xt )  \ What the latest :method has replaced.
: former-method ( a-addr -- xt ) @ dup latestxt = if drop overridden then ;  \ Never the one that is being defined.
' method-slot defer-table to-class: selector-class ( -- )

\ The body of a field has its offset.
: field-address ( field-xt -- addr ) >body @ o + ;
: object-field { offset size -- offset' } : postpone o offset lit, ]] + ; [[  offset size + ;
: value-field { offset size fetch assignments -- offset' }  \ `fetch` runs on the field's body.
  offset size cell min naligned  create dup ,  fetch set-does>  assignments set-to  size + ;
: assignments: ( table "name" -- ) ['] field-address swap to-class: ;
: value-definer: { size fetch table -- }  \ Make a word that defines fields give one of the object, in a class.
  parse-name { addr len }  addr len find-name name>interpret { plain }
  table noname assignments: latestxt { assignments }
  addr len nextname :
  ]] in-class? if [[ size lit, fetch lit, assignments lit, ]] value-field exit then [[
  plain compile,  postpone ; ;
: field-definer: { size -- }  \ The same, for a field that gives its address.
  parse-name { addr len }  addr len find-name name>interpret { plain }
  addr len nextname :
  ]] in-class? if [[ size cell min lit, postpone naligned size lit, ]] object-field exit then [[
  plain compile,  postpone ; ;
to-table: sf!-table sf!
: element! ( x u a-addr -- ) $[] ! ;
: element+! ( n u a-addr -- ) $[] +! ;
to-table: []-table element! element+!
to-table: $[]-table $[]! $[]+!

over set-current

\ Classes

here 0 , 0 , 2 cells + constant object ( -- class )  \ The root class, which has no fields and no selectors.
: class ( parent -- parent methods-size fields-size )  \ Begin a subclass.
  true to in-class?  dup >methods @  over >osize @ ;
: method ( methods-size1 fields-size "name" -- methods-size2 fields-size )  \ Define a selector for the current object.
  create over , selector-mark ,  [: @ o class-of + perform ;] set-does>  ['] selector-class set-to  swap cell+ swap ;
: var ( methods-size fields-size1 u "name" -- methods-size fields-size2 ) object-field ;  \ Define a field of u bytes.
: end-class { parent methods-size fields-size -- }  \ Define the class, with the methods that its parent has now.
  false to in-class?
  align fields-size , methods-size ,  here { child }
  methods-size 0 +do action-of default-method , cell +loop
  parent child parent >methods @ move  child constant ;

\ `xt class is selector` sets a method, and `class action-of selector` gives it.
: :method ( class "selector" -- colon-sys )  \ Begin the class's method for the selector.
  ' method-slot { slot }  noname :  latestxt slot !@ to overridden ;
: defers ( [class] "name" -- )  \ Compile the action of a deferred word, or the class's method for a selector.
  ' dup selector? if method-slot former-method else defer@ then compile, ; immediate

\ Between class and end-class, the usual words for fields define fields of the current object.

: +field ( offset1 size "name" -- offset2 ) in-class? if object-field else +field then ;
1 field-definer: cfield:
2 field-definer: wfield:
4 field-definer: lfield:
cell field-definer: xfield:
cell field-definer: field:
2 cells field-definer: 2field:
1 floats field-definer: ffield:
1 sfloats field-definer: sffield:
1 dfloats field-definer: dffield:

cell      :noname @ o + @ ;            !-table     value-definer: value:
1         :noname @ o + c@ ;           c!-table    value-definer: cvalue:
2         :noname @ o + uw@ ;          w!-table    value-definer: wvalue:
4         :noname @ o + ul@ ;          l!-table    value-definer: lvalue:
1         :noname @ o + c@ c>s ;       c!-table    value-definer: scvalue:
2         :noname @ o + sw@ ;          w!-table    value-definer: swvalue:
4         :noname @ o + sl@ ;          l!-table    value-definer: slvalue:
2 cells   :noname @ o + 2@ ;           2!-table    value-definer: 2value:
1 floats  :noname @ o + f@ ;           f!-table    value-definer: fvalue:
1 dfloats :noname @ o + f@ ;           f!-table    value-definer: dfvalue:
1 sfloats :noname @ o + sf@ ;          sf!-table   value-definer: sfvalue:
cell      :noname @ o + $@ ;           $!-table    value-definer: $value:
cell      :noname @ o + perform ;      defer-table value-definer: defer:
cell      :noname @ o + $[] @ ;        []-table    value-definer: value[]:
cell      :noname @ o + $[]@ ;         $[]-table   value-definer: $value[]:

\ Objects, and where they are kept

object class
  method :allocate ( u -- addr )
  method :free ( addr -- )
end-class storage
storage class end-class static-alloc
storage class end-class dynamic-alloc
static-alloc :method :allocate  align here swap allot align ;
' drop static-alloc is :free
dynamic-alloc :method :allocate  allocate throw ;
dynamic-alloc :method :free  free throw ;

align static-alloc , here constant static-a ( -- storage )  \ Data space.
dynamic-alloc , here constant dynamic-a ( -- storage )  \ The heap.
dynamic-a value allocater ( -- storage )  \ Where `new` puts objects.
: with-allocater ( i*x xt storage -- j*x ) allocater >r  to allocater  catch  r> to allocater  throw ;

: new { its-class -- object }  \ Make an object whose fields are zero.
  its-class >osize @ { size }
  size cell+ allocater >o :allocate o>  its-class over !  cell+ dup size erase ;
: clone ( -- object ) o class-of new  o over o class-of >osize @ move ;  \ Make a copy of the current object.
: dispose ( -- ) o cell- allocater >o :free o> ;  \ Free the current object.
: >dynamic ( class1 -- class2 ) class>count save-mem drop 2 cells + ;  \ Copy a class to the heap.
: >static ( class1 -- class2 ) align class>count save-mem-dict drop 2 cells + ;  \ Copy a class to data space.

\ An exception skips `o>`, so whatever catches it makes the earlier object current again.

definitions
: make-current ( object -- ) >o rdrop ;
: object-local ( -- c-addr u ) s" (object-before-try)" ;
: restore-object, ( -- ) object-local evaluate  postpone make-current ;
over set-current

: catch ( i*x xt -- j*x 0 | i*x n ) o { before }  catch dup if before make-current then ;
: try ( -- ) postpone o  object-local (local) 0 0 (local)  postpone try ; immediate compile-only
: iferror ( -- n ) postpone iferror restore-object, ; immediate compile-only
: restore ( -- n ) postpone iferror postpone then ; immediate compile-only
: endtry-iferror ( -- n ) postpone endtry-iferror restore-object, ; immediate compile-only

\ `object .word` is `object >o word o>`.

definitions
: run-on-object ( i*x object nt -- j*x ) swap >o name>interpret execute o> ;
: compile-on-object ( nt -- ) >r postpone >o  r> name>compile execute  postpone o> ;
over set-current

' run-on-object  ' compile-on-object  :noname lit, postpone compile-on-object ;  translate: translate-moof2
synonym rectype-moof2 translate-moof2
: rec-moof2 ( c-addr u -- nt translate-moof2 | translate-none )
  2dup s" ." string-prefix? 0= if 2drop translate-none exit then
  1 /string find-name dup if translate-moof2 else drop translate-none then ;
' rec-moof2  action-of rec-forth get-recs 1+  action-of rec-forth set-recs

previous  warnings !  drop
