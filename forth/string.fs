\ Strings: trimming and searching.

: blank ( c-addr u -- ) bl fill ;  \ Store a space in u characters.

private
: trim-end ( c-addr u1 char -- c-addr u2 ) >r begin dup 0> while 2dup + 1- c@ r@ = while 1- repeat then rdrop ;
public

: -trailing ( c-addr u1 -- c-addr u2 ) bl trim-end ;  \ Drop the spaces at the end.
: search ( c-addr1 u1 c-addr2 u2 -- c-addr3 u3 flag )  \ Drop what comes before string 2 in string 1, if it is there.
  dup 0= if 2drop true exit then
  2over 0 max 2swap %memmem ?dup if 2 pick - /string true else false then ;

private
variable substitutions ( -- a-addr )  \ A list of link, name and text, on the heap.
: fold-case ( char1 -- char2 ) dup 'A' - 26 u< 32 and or ;
: same-name? ( c-addr1 u1 c-addr2 u2 -- flag )
  rot over <> if drop 2drop false exit then
  true swap 0 ?do 2 pick i + c@ fold-case 2 pick i + c@ fold-case = and loop nip nip ;
