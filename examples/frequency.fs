\ Prints the ten commonest words of a text.
\
\   firth examples/frequency.fs LICENSE-APACHE
\
\ Forth already has a hash table, the dictionary. Each word of the text becomes a Forth word in a
\ word list of its own, and the body of that word is its count.

wordlist constant seen

: letter? ( char -- flag ) 32 or 'a' 'z' 1+ within ;
: skip-run { addr1 len1 flag -- addr2 len2 }  \ Pass the characters for which letter? gives flag.
  addr1 len1 begin dup while over c@ letter? flag = while 1 /string repeat then ;

: >counter ( nt -- a-addr ) name>interpret >body ;
: new-counter ( c-addr u -- a-addr )
  nextname get-current seen set-current create set-current here 0 , ;
: counter ( c-addr u -- a-addr )
  2dup seen find-name-in ?dup if nip nip >counter else new-counter then ;

: count-words ( c-addr u -- )
  begin false skip-run dup while
    2dup true skip-run  2swap 2 pick - counter 1 swap +!
  repeat 2drop ;

: commoner ( nt1 nt2 -- nt true )
  over if over >counter @ over >counter @ > if swap then then nip true ;
: commonest ( -- nt ) 0 ['] commoner seen traverse-wordlist ;

: .top ( n -- )
  0 ?do
    commonest dup if dup >counter @ else 0 then 0= if drop leave then
    dup >counter @ 6 .r space  dup name>string type cr  >counter off
  loop ;

: text ( -- c-addr u )
  next-arg dup 0= abort" usage: firth frequency.fs FILE"
  r/o open-file throw dup slurp-fid rot close-file throw ;

text count-words 10 .top bye
