\ Structures, more defining words, and the dictionary.

\ A structure is described by its alignment and size.

1 0 2constant struct ( -- align size )  \ Begin a structure.
: field ( align1 offset1 align size "name" -- align2 offset2 )  \ Define a word that adds the offset of a field.
  { outer offset alignment size } outer alignment max  offset alignment naligned size +field ;
synonym create-field field ( align1 offset1 align size "name" -- align2 offset2 )  \ Define a field of a struct, for a does> to follow.
: end-struct ( align size "name" -- ) over naligned 2constant ;  \ Define a word that describes the structure.
1 1 2constant char% ( -- align size )  \ Describes a character.
8 8 2constant cell% ( -- align size )  \ Describes a cell.
8 16 2constant double% ( -- align size )  \ Describes a double.
8 8 2constant float% ( -- align size )  \ Describes a float.
8 8 2constant dfloat% ( -- align size )  \ Describes a 64-bit float.
4 4 2constant sfloat% ( -- align size )  \ Describes a 32-bit float.
: %alignment ( align size -- align ) drop ;  \ The alignment of a structure.
: %size ( align size -- size ) nip ;  \ The size of a structure.
: %align ( align size -- ) drop *align ;  \ Align here for a structure.
: %allot ( align size -- addr ) swap *align here swap allot ;  \ Reserve data space for a structure.
: %allocate ( align size -- addr ior ) nip allocate ;  \ Reserve heap for a structure.
: %alloc ( align size -- addr ) %allocate throw ;  \ Reserve heap for a structure, or throw.
0 constant nil ( -- 0 )  \ The address of nothing.

: (field) ( "name" -- ) create does> @ + ;  \ Define a word that adds the cell that is appended next.
: wfield: ( n1 "name" -- n2 ) waligned 2 +field ;  \ Define a field of 16 bits.
: lfield: ( n1 "name" -- n2 ) laligned 4 +field ;  \ Define a field of 32 bits.
: xfield: ( n1 "name" -- n2 ) field: ;  \ Define a field of 64 bits.
: 2field: ( n1 "name" -- n2 ) aligned 2 cells +field ;  \ Define a field of two cells.
: extend-structure ( n "name" -- struct-sys n ) >r begin-structure r> + ;  \ Begin a structure after n bytes of another.

private
: value-field ( n1 size xt-does xt-store xt-add "name" -- n2 )
  { offset size does store add } offset size cell min naligned
  create dup ,  does set-does>  store add set-assigners  size + ;
public

: value: ( n1 "name" -- n2 )  \ Define a field of one cell that acts as a value.
  cell [: @ + @ ;] [: @ + ! ;] [: @ + +! ;] value-field ;
: cvalue: ( n1 "name" -- n2 )  \ Define a field of 8 bits that acts as a value.
  1 [: @ + c@ ;] [: @ + c! ;] [: @ + c+! ;] value-field ;
: wvalue: ( n1 "name" -- n2 )  \ Define a field of 16 bits that acts as a value.
  2 [: @ + w@ ;] [: @ + w! ;] [: @ + w+! ;] value-field ;
: lvalue: ( n1 "name" -- n2 )  \ Define a field of 32 bits that acts as a value.
  4 [: @ + l@ ;] [: @ + l! ;] [: @ + l+! ;] value-field ;
: 2value: ( n1 "name" -- n2 )  \ Define a field of two cells that acts as a value.
  2 cells [: @ + 2@ ;] [: @ + 2! ;] [: @ + d+! ;] value-field ;
: fvalue: ( n1 "name" -- n2 )  \ Define a field of a float that acts as a value.
  8 [: @ + f@ ;] [: @ + f! ;] [: @ + f+! ;] value-field ;
: $value: ( n1 "name" -- n2 )  \ Define a field of a string variable that acts as a value.
  cell [: @ + $@ ;] [: @ + $! ;] [: @ + $+! ;] value-field ;

\ Variables, values and deferred words

synonym auser user ( "name" -- )  \ The same as user.
synonym avariable variable ( "name" -- )  \ The same as variable.
synonym aconstant constant ( x "name" -- )  \ The same as constant.
synonym avalue value ( x "name" -- )  \ The same as value.
synonym varue value ( x "name" -- )  \ The same as value.
synonym 2varue 2value ( x1 x2 "name" -- )  \ The same as 2value.
synonym fvarue fvalue ( "name" -- ) ( F: r -- )  \ The same as fvalue.
: addressable: ( -- ) ; immediate  \ Does nothing: every value has an address.
synonym addr address-of ( "name" -- a-addr )  \ Where a value, or a local that is addressable:, is kept.
synonym what's action-of ( "name" -- xt )  \ The same as action-of.
: <is> ( xt "name" -- ) ' defer! ;  \ What is does when interpreted.
: [is] ( xt "name" -- ) postpone is ; immediate compile-only  \ What is does when compiled.
: preserve ( "name" -- )  \ Compile code that gives a deferred word the action that it has now.
  ' dup defer@ lit, lit, postpone defer! ; immediate compile-only
: wrap-xt ( i*x xt1 xt2 xt3 -- j*x )  \ Execute xt3 while xt1 is the action of the deferred word xt2.
  { action word xt } word defer@ { old }  action word defer!  xt catch  old word defer!  throw ;
: forward ( "name" -- ) defer ['] no-action latestxt defer! await-definition ;  \ Let name be used before its colon definition.

\ The latest word

synonym lastxt latestxt ( -- xt )  \ The same as latestxt.
: latestnt ( -- nt ) latest latestxt over select ;  \ The token of the latest word, named or not.
private
variable last-cell ( -- a-addr )
variable last-xt-cell ( -- a-addr )
public
: last ( -- a-addr ) latest last-cell ! last-cell ;  \ A cell that holds the name token of the latest word.
: lastcfa ( -- a-addr ) latestxt last-xt-cell ! last-xt-cell ;  \ A cell that holds the execution token of the latest word.
: reveal ( -- ) true set-visible ;  \ Let the latest word be found.
synonym restrict compile-only ( -- )  \ The same as compile-only.

private
: begin-part ( x xt -- colon-sys ) 2>r :noname 4 roll drop 2r> at-semicolon ;  \ `;` runs xt on the part and x.
public

: opt: ( -- colon-sys ) latestnt [: make-latest set-optimizer ;] begin-part ;  \ Begin what `compile,` does with the latest word.
synonym comp: opt: ( -- colon-sys )  \ The same as opt:.
: compsem: ( -- colon-sys )  \ Begin what compiling the latest word by name does.
  latestnt [: make-latest set-compsem ;] begin-part ;
: :is ( "name" -- colon-sys ) ' ['] defer! begin-part ;  \ Begin the action of a deferred word.
: inline: ( "name" -- c-addr u xt colon-sys ) needed-name save-mem :noname ;  \ Begin code that compiles the body of name.
: ;inline ( c-addr u xt colon-sys -- )  \ End that code, and define the word.
  postpone ; >r over swap nextname free throw : r> execute postpone ; ; immediate compile-only

: create-interpret/compile ( "name" -- )  \ Define a word with a body, for interpretation> and compilation> to complete.
  create ;
: interpretation> ( -- )  \ Begin what interpreting the word just created does, given its body.
  postpone [: ; immediate compile-only
: <interpretation ( -- ) ]] ;] set-does> [[ ; immediate compile-only  \ End that.
: compilation> ( -- )  \ Begin what compiling the word just created does, given its body.
  postpone [: ; immediate compile-only
private
: set-compilation ( xt -- )  \ The word's body is not complete yet, so the action has to lie elsewhere.
  latestnt >body swap bind-literal set-compsem ;
public
: <compilation ( -- ) ]] ;] set-compilation [[ ; immediate compile-only  \ End that.

\ Names and tokens

synonym name>int name>interpret ( nt -- xt )  \ The same as name>interpret.
synonym name?int name>interpret ( nt -- xt )  \ The same as name>interpret.
synonym name>comp name>compile ( nt -- x xt )  \ The same as name>compile.
synonym xt>name >name ( xt -- nt )  \ The same as >name.
synonym >head >name ( xt -- nt )  \ The same as >name.
: look ( xt -- nt flag ) >name dup 0<> ;  \ The name token of a word, and whether it has one.
: immediate? ( nt -- flag ) name>compile nip ['] execute = ;  \ True if the word runs while compiling.
: id. ( nt -- ) name>string type space ;  \ Print a word's name and a space.
synonym .id id. ( nt -- )  \ The same as id..
synonym .name id. ( nt -- )  \ The same as id..
: sfind ( c-addr u -- 0 | xt 1 | xt -1 )  \ The same as find, for a string.
  find-name dup if state @ if name>compile ['] execute = 1 -1 rot select else name>found then then ;
: defined ( "name" -- flag ) postpone [defined] ;  \ True if name is a word.
: (') ( "name" -- nt ) parse-token ;  \ The name token of name.
: comp' ( "name" -- x xt ) parse-token name>compile ;  \ What compiling name does.
: [comp'] ( "name" -- x xt ) comp' postpone 2literal ; immediate compile-only  \ Compile what comp' gives.
: postpone, ( x xt -- ) dup ['] execute = if drop else swap lit, then compile, ;  \ Append what comp' has given.
: 2lit, ( x1 x2 -- ) postpone 2literal ;  \ Append code that pushes a pair.
: slit, ( c-addr u -- ) postpone sliteral ;  \ Append code that pushes a copy of a string.
synonym aliteral literal ( addr -- )  \ The same as literal.
: cliteral ( c-addr u -- ) here lit, string, ; immediate compile-only  \ Compile a counted string.

\ Word lists

: current ( -- a-addr ) order-watched @ 0= if watch-order then current-cell ;  \ Holds the word list that new words go into.
: context ( -- a-addr ) current drop order-size @ >searched ;  \ Holds the word list that is searched first.
synonym cs-wordlist table ( -- wid )  \ Make a word list in which case matters.
: cs-vocabulary ( "name" -- ) table named-list ;  \ Define a vocabulary in which case matters.
: >wordlist ( xt -- wid ) >body @ ;  \ The word list of a vocabulary.
: in-wordlist ( i*x wid "name" -- j*x )  \ Run a defining word, with wid as the list for its new word.
  get-current >r set-current ' catch r> set-current throw ;
: in ( i*x "vocabulary" "name" -- j*x ) ' >wordlist in-wordlist ;  \ Run name with its definitions going into the vocabulary.
: vocs ( -- ) [: wordlist>name ?dup if id. then ;] map-vocs ;  \ Print the names of the vocabularies.
: vlist ( -- ) words ;  \ The same as words.
