\ Programming tools, and the last of the words for locals.

: n>r ( i*x n -- ) ( R: -- i*x n ) %bare dup begin dup 0> while rot >r 1- repeat drop >r ;  \ Move n items to the return stack.
: nr> ( -- i*x n ) ( R: i*x n -- ) %bare r> dup begin dup 0> while r> -rot 1- repeat drop ;  \ Move them back.

: locals| ( i*x "names |" -- )  \ Declare locals; the first takes the top item.
  begin needed-name 2dup s" |" str= 0= while (local) repeat drop 0 (local) ; immediate compile-only

private
: .hex-digits ( u n -- ) <<# 0 do dup 15 and >digit hold 4 rshift loop 0 #> type #>> ;
: list-name ( column1 nt -- column2 flag )
  name>string rot over + 1+ dup cols >= if cr drop dup 1+ then -rot type space true ;
public

: wordlist-words ( wid -- ) 1 0 %promise 0 ['] list-name rot traverse-wordlist drop ;  \ Print the names in a word list.
: words ( -- ) 0 0 %promise first-searched wordlist-words ;  \ Print the names in the word list that is searched first.
: .voc ( wid -- )  \ Print the name of a word list, or else its address.
  dup wordlist>name ?dup if nip name>string type else '$' emit 8 .hex-digits then space ;
: order ( -- )  \ Print the search order, and the word list that new words go into.
  0 0 %promise get-order 0 ?do .voc loop 4 spaces get-current .voc ;

1 built-in-list change-current
synonym words words
synonym order order
public

private
%udp @ constant built-in-user-size ( -- u )  \ A new task has copies of the user variables after these.
