\ The search order and vocabularies.

0 built-in-list constant forth-wordlist ( -- wid )  \ The word list of the built-in words.

private
: drop-order ( widn ... wid1 n -- ) 0 ?do drop loop ;
: ?searched ( n -- n ) dup 0= if -50 throw then ;
: first-searched ( -- wid ) get-order ?searched over >r drop-order r> ;
: search-first ( wid -- ) >r get-order dup if nip else 1+ then r> swap set-order ;  \ In place of the first.
public

: >order ( wid -- ) >r get-order r> swap 1+ set-order ;  \ Search this word list first.
: also ( -- ) first-searched >order ;  \ Search the first word list twice.
: previous ( -- ) get-order ?searched nip 1- set-order ;  \ Stop searching the first word list.
: only ( -- ) -1 set-order ;  \ Search only the root word list.
: seal ( -- ) first-searched 1 set-order ;  \ Search only the first word list.
: definitions ( -- ) first-searched set-current ;  \ Put new words into the first word list.
: vocabulary ( "name" -- )  \ Define a word that makes a new word list the first to be searched.
  create here 0 , wordlist swap ! does> @ search-first ;
: forth ( -- ) forth-wordlist search-first ;  \ Search the Forth word list first.
: root ( -- ) 1 built-in-list search-first ;  \ Search the root word list first.

1 built-in-list set-current
synonym forth forth
synonym forth-wordlist forth-wordlist
synonym set-order set-order
synonym only only
synonym also also
public
