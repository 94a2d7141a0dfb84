\ The search order and vocabularies.

0 built-in-list constant forth-wordlist ( -- wid )  \ The word list of the built-in words.

private
: drop-order ( widn ... wid1 n -- ) 0 ?do drop loop ;
: ?searched ( n -- n ) dup 0= if -50 throw then ;
: first-searched ( -- wid ) get-order ?searched over >r drop-order r> ;
: search-first ( wid -- ) >r get-order dup if nip else 1+ then r> swap set-order ;  \ In place of the first.
: named-list ( wid "name" -- ) create , [: @ search-first ;] set-does> vocabulary-kind ;
create order-cells ( -- a-addr ) 0 0 2,  \ For context and current.
public

: >order ( wid -- ) >r get-order r> swap 1+ set-order ;  \ Search this word list first.
: also ( -- ) first-searched >order ;  \ Search the first word list twice.
: previous ( -- ) get-order ?searched nip 1- set-order ;  \ Stop searching the first word list.
: only ( -- ) -1 set-order ;  \ Search only the root word list.
: seal ( -- ) first-searched 1 set-order ;  \ Search only the first word list.
: definitions ( -- ) first-searched set-current ;  \ Put new words into the first word list.
: vocabulary ( "name" -- ) wordlist named-list ;  \ Define a word that makes a new word list the first to be searched.
forth-wordlist named-list Forth ( -- )  \ Search the Forth word list first.
1 built-in-list named-list Root ( -- )  \ Search the root word list first.

1 built-in-list set-current
synonym forth forth
synonym forth-wordlist forth-wordlist
synonym set-order set-order
synonym only only
synonym also also
public
