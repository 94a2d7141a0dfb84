\ Word lists and defining words for a program that goes through C, and so has no dictionary in Rust.
\
\ There, standalone-NAME takes the place of the word NAME. Nothing else runs these words, except that
\ src/tools/build/word_lists.rs copies the dictionary with those at the end.

private

\ Headers. As in Firth, a header is the name, one cell, and the two cells of the code field, whose address is the name token.
\ That one cell holds the word's traits: a tag, the length of the name, and flags. For an alias or a constant it holds
\ the address of a block of the heap instead, with the traits and then two cells for what the word stands for.

$4e54 constant traits-tag ( -- x )  \ "NT" in ASCII.
48 constant traits-tag-shift ( -- u )
8 constant name-length-shift ( -- u )
1 constant listed-trait ( -- x )  \ The word is in a word list.
2 constant immediate-trait ( -- x )  \ Compiling the word does something of its own.
4 constant compile-only-trait ( -- x )
8 constant alias-trait ( -- x )

: in-heap? ( addr -- flag ) %heap-start @ %heap-top @ within ;
: in-data-space? ( addr -- flag ) %data-start @ %dp cell+ @ within ;
: make-traits ( flags u -- x ) name-length-shift lshift or  traits-tag traits-tag-shift lshift or ;  \ For a name of length u.
: >traits ( nt -- a-addr ) cell- dup @ dup in-heap? if nip else drop then ;
: has-trait? ( nt x -- flag ) swap >traits @ and 0<> ;
: add-trait ( x nt -- ) >traits tuck @ or swap ! ;
: name-token? ( x -- flag ) dup in-data-space? if >traits @ traits-tag-shift rshift traits-tag = else drop false then ;
: ?name-token ( nt -- nt ) dup name-token? 0= if s" not a word's token" -9 about throw then ;
: >meaning ( nt -- a-addr ) cell- @ cell+ ;  \ The two cells of an alias or a constant.
: add-meaning ( x1 x2 nt -- )
  { x1 x2 nt } 3 cells allocate throw { block }  nt cell- @ block !  block nt cell- !  x1 x2 nt >meaning 2! ;
: make-alias ( xt nt -- ) alias-trait over add-trait  0 -rot add-meaning ;
: if-listed ( nt -- nt | 0 ) dup listed-trait has-trait? and ;

: standalone-name>string ( nt -- c-addr u )
  ?name-token dup >traits @ 0 0 make-traits xor name-length-shift rshift  swap cell- over aligned - swap ;
: standalone-name>interpret ( nt -- xt ) ?name-token dup alias-trait has-trait? if >meaning @ then ;
: standalone-name>found ( nt -- xt n ) dup name>interpret  swap immediate-trait has-trait? if 1 else -1 then ;
: standalone-compile-only? ( nt -- flag ) ?name-token compile-only-trait has-trait? ;
: standalone->name ( xt -- nt | 0 ) dup name-token? if if-listed else drop 0 then ;

\ A word list is a hash table on the heap, with chains of entries. Its identifier is a cell that holds the table's address.

0 cells offset: >inverted-wid ( table -- a-addr )  \ Inverted, so that a table does not count as holding an identifier.
1 cells offset: >case-matters ( table -- a-addr )
2 cells offset: >is-complete ( table -- a-addr )  \ False for a built-in list, whose table lacks the words of load time.
3 cells offset: >newest-entry ( table -- a-addr )
4 cells offset: >entry-count ( table -- a-addr )
5 cells offset: >chains ( table -- a-addr )
6 cells offset: >chain-count ( table -- a-addr )  \ A power of two, and at least the number of entries.
7 cells constant list-table-size ( -- u )
8 constant fewest-chains ( -- u )

0 cells offset: >next-in-chain ( entry -- a-addr )
1 cells offset: >older-entry ( entry -- a-addr )
2 cells offset: >entry-token ( entry -- a-addr )
3 cells offset: >entry-hash ( entry -- a-addr )
4 cells offset: >entry-name ( entry -- a-addr )  \ A copy, since a program may change the name in the header.
6 cells constant list-entry-size ( -- u )

$100000001b3 constant fnv-prime ( -- u )
: name-hash ( c-addr u -- x )  \ FNV-1a from zero, with the bit set that tells the case of a letter, and the top half mixed in.
  0 -rot bounds ?do i c@ bl or xor fnv-prime * loop  dup 32 rshift xor ;
: zeroed-block ( u -- addr ) dup allocate throw tuck swap erase ;
: chain-for ( hash table -- a-addr ) tuck >chain-count @ 1- and cells swap >chains @ + ;
: entry-named? ( c-addr u entry table -- flag ) >case-matters @ >r >entry-name 2@ r> if str= else capscompare 0= then ;
: find-entry ( c-addr u hash table -- entry | 0 )
  { addr len hash list }  hash list chain-for @ begin dup while { entry }
    entry >entry-hash @ hash = if addr len entry list entry-named? if entry exit then then
    entry >next-in-chain @
  repeat ;
: chain-entry ( entry table -- ) over >entry-hash @ swap chain-for  2dup @ swap >next-in-chain !  ! ;
: hidden-entry? ( entry table -- flag ) >r dup >entry-name 2@ rot >entry-hash @ r> find-entry 0<> ;
: rechain ( u table -- )  \ Spread the entries over u chains. One that a newer entry hides is in none.
  { size list }  size cells zeroed-block  list >chains @ free throw  list >chains !  size list >chain-count !
  list >newest-entry @ begin ?dup while
    dup list hidden-entry? 0= if dup list chain-entry then  >older-entry @
  repeat ;
: add-entry ( c-addr u nt table -- )  \ The entry keeps the name, which must be on the heap.
  { addr len nt list }
  list >entry-count @ list >chain-count @ = if list >chain-count @ 4 * list rechain then
  list-entry-size allocate throw { entry }
  nt entry >entry-token !  addr len entry >entry-name 2!  addr len name-hash entry >entry-hash !
  list >newest-entry @ entry >older-entry !  entry list >newest-entry !  1 list >entry-count +!  entry list chain-entry ;
: adopt-list ( case-matters? complete? wid -- )  \ Make the cell at wid the identifier of an empty list.
  { case-matters complete wid }  list-table-size zeroed-block { list }
  wid invert list >inverted-wid !  case-matters list >case-matters !  complete list >is-complete !
  fewest-chains list rechain  list wid ! ;

: word-list? ( x -- flag )
  dup in-data-space? if dup @ in-heap? if dup @ >inverted-wid @ invert = exit then then  drop false ;
: wid>table ( wid -- table ) dup word-list? 0= if s" not a word list" -9 about throw then @ ;
: searched-table ( wid -- table )
  wid>table dup >is-complete @ 0= if s" an executable made through C cannot search a built-in word list" refuse then ;
variable current-table ( -- a-addr )

: new-word-list ( case-matters? -- wid ) align true here 0 , dup >r adopt-list r> ;
: standalone-wordlist ( -- wid ) false new-word-list ;
: standalone-table ( -- wid ) true new-word-list ;
: standalone-get-current ( -- wid ) current-table @ >inverted-wid @ invert ;
: standalone-set-current ( wid -- ) wid>table current-table ! ;
: standalone-find-name-in ( c-addr u wid -- nt | 0 )
  searched-table >r ?size 2dup name-hash r> find-entry dup if >entry-token @ then ;
: standalone-traverse-wordlist ( i*x xt wid -- j*x )
  searched-table >newest-entry @ { xt entry }
  begin entry while entry >entry-token @ xt execute while entry >older-entry @ to entry repeat then ;

\ Names for new words

2variable given-name ( -- a-addr )  \ What nextname has given, on the heap; or an address of 0.
: standalone-nextname ( c-addr u -- ) ?size save-mem  given-name 2@ drop free throw  given-name 2! ;
: skip-blanks ( c-addr1 u1 -- c-addr2 u2 ) begin dup while over c@ bl <= while 1 /string repeat then ;
: skip-name ( c-addr1 u1 -- c-addr2 u2 ) begin dup while over c@ bl > while 1 /string repeat then ;
: standalone-parse-name ( "name" -- c-addr u )
  parse-area skip-blanks 2dup skip-name nip { rest }  source nip rest 1- 0 max - >in !  rest - ;
: standalone-execute-parsing ( i*x c-addr u xt -- j*x )
  source >in @ { xt addr len parsed }  %source 2! >in off  xt catch  addr len %source 2! parsed >in !  throw ;
: take-new-name ( "name" -- c-addr u )  \ The name of a new word, on the heap.
  given-name 2@ over if 0 0 given-name 2! exit then  2drop
  parse-name dup 0= if s" a name must follow on the same line" -16 about throw then save-mem ;

\ A word that is made at run time is a closure: executing it runs the token in the second cell of its code field on its body.

1 constant closure-mark ( -- x )  \ The first cell of a closure, which is RT_CLOSURE in src/backend/c/runtime.c.
: adopt-as-closure ( xt nt -- ) closure-mark swap 2! ;
variable latest-name-token ( -- a-addr )
: push-body ( a-addr -- a-addr ) ;

: warn-if-redefined ( c-addr u -- )
  warnings @ if 2dup 2dup name-hash current-table @ find-entry if
    s" warning: redefined " stderr write-file drop  stderr write-line drop exit
  then then 2drop ;
: standalone-create ( "name" -- )
  take-new-name { addr len }  addr len warn-if-redefined
  align  here len aligned allot addr swap len move  len 0<> listed-trait and len make-traits ,
  here { nt }  2 cells allot  ['] push-body nt adopt-as-closure  nt latest-name-token !
  len if addr len nt current-table @ add-entry else addr free throw then ;
: standalone-set-does> ( xt -- )
  latest-name-token @ dup >traits dup @ alias-trait invert and swap !  adopt-as-closure ;
: standalone-latestxt ( -- xt ) latest-name-token @ name>interpret ;
: standalone-latest ( -- nt | 0 ) latest-name-token @ if-listed ;
: standalone-immediate ( -- ) immediate-trait latest-name-token @ add-trait ;
: standalone-compile-only ( -- ) compile-only-trait latest-name-token @ add-trait ;

\ As in Firth, a store into the body of a constant does not change what it gives.
: body>meaning ( a-addr1 -- a-addr2 ) body> >meaning ;
: push-constant ( a-addr -- x ) body>meaning @ ;
: define-constant ( x1 x2 xt "name" -- ) create set-does>  dup ,  latest-name-token @ add-meaning ;

: standalone-constant ( x "name" -- ) 0 swap ['] push-constant define-constant ;
: standalone-2constant ( x1 x2 "name" -- ) over >r [: body>meaning 2@ ;] define-constant r> , ;
: standalone-fconstant ( "name" -- ) ( F: r -- ) { f^ bits } 0 bits @ [: body>meaning f@ ;] define-constant ;
: standalone-offset: ( n "name" -- ) 0 swap [: push-constant + ;] define-constant ;
: standalone-variable ( "name" -- ) create 0 , ;
: standalone-value ( x "name" -- ) create ,  ['] @ set-does> ;
: standalone-2value ( x1 x2 "name" -- ) create 2,  ['] 2@ set-does> ;
: standalone-fvalue ( "name" -- ) ( F: r -- ) create f,  ['] f@ set-does> ;
: standalone-defer ( "name" -- ) create ['] unset-defer ,  ['] perform set-does> ;
: standalone-alias ( xt "name" -- ) create [: push-constant execute ;] set-does>  latest-name-token @ make-alias ;

\ Copying the dictionary

: adopt-header ( listed? immediate? compile-only? u xt nt -- )  \ Rewrite the header of a word whose name has length u.
  { listed is-immediate is-compile-only len xt nt }
  listed listed-trait and  is-immediate immediate-trait and or  is-compile-only compile-only-trait and or
  len make-traits nt cell- !  xt nt <> if xt nt make-alias then ;
: adopt-as-constant ( x nt -- ) ['] push-constant over adopt-as-closure  0 -rot add-meaning ;
: adopt-name ( c-addr u nt wid -- ) @ add-entry ;
: adopt-naming ( c-addr u nt wid -- ) @ current-table !  latest-name-token !  given-name 2! ;
