\ Characters, strings, string variables and arrays of them.

7 constant #bell ( -- char )  \ The bell character.
8 constant #bs ( -- char )  \ The backspace character.
9 constant #tab ( -- char )  \ The tab character.
10 constant #lf ( -- char )  \ The line-feed character.
12 constant #ff ( -- char )  \ The form-feed character.
13 constant #cr ( -- char )  \ The carriage-return character.
27 constant #esc ( -- char )  \ The escape character.
127 constant #del ( -- char )  \ The delete character.
4 constant #eof ( -- char )  \ The character that ends input from a terminal.
: newline ( -- c-addr u ) s\" \n" ;  \ What ends a line.
: toupper ( char1 -- char2 ) dup 'a' - 26 u< 32 and - ;  \ Make an ASCII letter upper case.
: xc@ ( xc-addr -- xchar ) xc@+ nip ;  \ Fetch an extended character.
synonym u8@+ xc@+ ( xc-addr1 -- xc-addr2 xchar )  \ The same as xc@+.
synonym u8!+ xc!+ ( xchar xc-addr1 -- xc-addr2 )  \ The same as xc!+.
synonym u8len xc-size ( xchar -- u )  \ The same as xc-size.
synonym u8emit xemit ( xchar -- )  \ The same as xemit.

private
: differ? ( char1 char2 -- x ) over xor  swap bl or 'a' - 26 u< bl and invert and ;  \ Not 0 if they differ in more than case.
public

: str< ( c-addr1 u1 c-addr2 u2 -- flag ) compare 0< ;  \ True if string 1 comes before string 2.
: string-prefix? ( c-addr1 u1 c-addr2 u2 -- flag ) tuck 2>r umin 2r> str= ;  \ True if string 1 starts with string 2.
: string-suffix? ( c-addr1 u1 c-addr2 u2 -- flag )  \ True if string 1 ends with string 2.
  tuck 2>r over swap - safe/string 2r> str= ;
: capscompare ( c-addr1 u1 c-addr2 u2 -- n )  \ The same as compare, whatever the case of ASCII letters.
  { a len-a b len-b } len-a len-b umin 0 ?do
    a i + c@ b i + c@ 2dup differ? if toupper swap toupper swap - sgn unloop exit then 2drop
  loop len-a len-b - sgn ;
: capsstring-prefix? ( c-addr1 u1 c-addr2 u2 -- flag )  \ The same as string-prefix?, whatever the case.
  tuck 2>r umin 2r> capscompare 0= ;
: capssearch ( c-addr1 u1 c-addr2 u2 -- c-addr3 u3 flag )  \ The same as search, whatever the case.
  { d: text d: part } text begin dup part nip >= while
    2dup part capsstring-prefix? if true exit then 1 /string
  repeat 2drop text false ;
: filename-match ( c-addr1 u1 c-addr2 u2 -- flag )  \ True if string 1 fits pattern 2, with its wildcards *, ? and [a-z].
  >c-string -rot >c-string { pattern name }  pattern name %os_match 0=  pattern free throw  name free throw ;

: safe/string ( c-addr1 u1 n -- c-addr2 u2 ) 0 max over min /string ;  \ Drop up to n characters from the start.
: scan-back ( c-addr u1 char -- c-addr u2 )  \ Drop the characters after the last char.
  >r begin dup while 2dup + 1- c@ r@ <> while 1- repeat then rdrop ;
: $split ( c-addr u char -- c-addr u1 c-addr2 u2 )  \ The parts before and after the first char.
  >r 2dup r> scan tuck 1 safe/string 2>r - 2r> ;
: dirname ( c-addr u1 -- c-addr u2 ) '/' scan-back ;  \ A path up to and including its last slash.
: basename ( c-addr1 u1 -- c-addr2 u2 ) 2dup dirname nip /string ;  \ A path after its last slash.
: insert ( c-addr1 u1 c-addr2 u2 -- )  \ Put string 1 at the start of buffer 2, moving up what is there.
  { text len buffer size } len size umin to len  buffer buffer size len /string move  text buffer len move ;
: delete ( c-addr u u1 -- )  \ Remove u1 characters from the start of a buffer, and fill its end with blanks.
  over umin { buffer size len } buffer size len /string buffer swap move  buffer size + len - len blank ;

: +place ( c-addr1 u c-addr2 -- ) 2dup 2>r count + swap move 2r> c+! ;  \ Append to the counted string at c-addr2.
: append ( c-addr1 u1 c-addr2 u2 -- c-addr u )  \ Append string 2 to string 1, which is on the heap.
  { text len } len extend-mem rot text swap len move ;
: s+ ( c-addr1 u1 c-addr2 u2 -- c-addr u )  \ Join two strings on the heap.
  { a len-a b len-b } len-a len-b + dup allocate throw { len new }
  a new len-a move  b new len-a + len-b move  new len ;
: s, ( c-addr u -- ) string, align ;  \ Append a counted string to data space, and align.
: ," ( "ccc<quote>" -- )  \ Append the text up to a quote as a counted string, and align, except with --gforth=1.0.
  parse-quoted string, aligns-quoted-text? if align then ;

\ A string variable holds 0, or the address of a length and its characters on the heap.

private
: $room ( u1 -- u2 ) 64 + dup log2 2 - 1 swap lshift naligned ;  \ It grows in steps, so that appending takes linear time.
public

: $variable ( "name" -- ) variable ;  \ Define a string variable.
: $@len ( $addr -- u ) $@ nip ;  \ The length of the string.
: $!len ( u $addr -- )  \ Change the length of the string.
  { len var } var @ 0= len $room var $@len $room <> or if var @ len $room resize throw var ! then  len var @ ! ;
: $free ( $addr -- ) 0 swap !@ free throw ;  \ Give the string's memory back, leaving it empty.
synonym $off $free ( $addr -- )  \ The same as $free.
: $init ( $addr -- ) dup off 0 swap $!len ;  \ Store an empty string, whatever was there.
: $! ( c-addr u $addr -- )  \ Store a copy of the string.
  { text len var } len ?size $room allocate throw { new }  len new !  text new cell+ len move  new var !@ free throw ;
: $+!len ( u $addr -- c-addr ) { more var } var $@len dup more + var $!len var @ cell+ + ;  \ Make room for u more characters.
: $+! ( c-addr u $addr -- )  \ Append a string.
  { text len var } text var $@ drop - { offset }  offset var $@len u< { own? }
  len var $+!len  var $@ drop offset + text own? select  swap len move ;
: c$+! ( char $addr -- ) 1 swap $+!len c! ;  \ Append a character.
: $ins ( c-addr u $addr offset -- )  \ Insert a string.
  { text len var offset } len var $+!len drop  text len var $@ offset safe/string insert ;
: $del ( $addr offset u -- )  \ Remove u characters.
  { var offset len } var $@ offset safe/string dup len umin to len  len delete  var $@len len - var $!len ;
: $over ( c-addr u $addr offset -- )  \ Overwrite characters, making the string longer if need be.
  { text len var offset } offset len + var $@len - 0 max dup var $+!len swap blank  text var $@ drop offset + len move ;
: $iter ( i*x $addr char xt -- j*x )  \ Execute xt ( c-addr u -- ) on each part between chars.
  { var char xt } var $@ begin dup while char $split 2>r xt execute 2r> repeat 2drop ;
: $. ( $addr -- ) $@ type ;  \ Print the string.
: $+slurp ( fileid $addr -- ) >r slurp-fid over swap r> $+! free throw ;  \ Append the rest of a file.
: $slurp ( fileid $addr -- ) dup $free $+slurp ;  \ Store the rest of a file.
: $+slurp-file ( c-addr u $addr -- ) >r r/o open-file throw dup r> $+slurp close-file throw ;  \ Append the named file.
: $slurp-file ( c-addr u $addr -- ) >r r/o open-file throw dup r> $slurp close-file throw ;  \ Store the named file.

private
user captured ( -- a-addr )  \ Holds the string variable that output goes to.
16 constant #temporaries ( -- u )  \ Gforth keeps as many results of $tmp, and programs count on several.
#temporaries cells user-buffer: temporaries ( -- a-addr )
user last-temporary ( -- a-addr )
: next-temporary ( -- $addr ) last-temporary @ 1+ #temporaries mod dup last-temporary !  cells temporaries + ;
\ Threads share type and emit. While any of them captures its output, the others go on through the earlier actions.
create capture-state ( -- a-addr ) 0 , 0 , 0 , 0 ,  \ A mutex, the captures in progress, and those two actions.
: capture-type ( c-addr u -- ) captured @ ?dup if $+! else capture-state 2 th perform then ;
: capture-emit ( char -- ) captured @ ?dup if c$+! else capture-state 3 th perform then ;
: count-captures ( n -- u ) capture-state hold-lock  capture-state cell+ tuck +! @ ;  \ Keeps the lock.
: begin-capture ( -- xt1 xt2 )  \ Give the actions of type and emit, and replace them.
  1 count-captures 1 = if action-of emit action-of type capture-state 2 th 2! then
  action-of type action-of emit  ['] capture-type is type  ['] capture-emit is emit  release-lock ;
: end-capture ( xt1 xt2 -- )
  -1 count-captures if threads? @ if 2drop else is emit is type then
  else 2drop capture-state 2 th 2@ is type is emit then  release-lock ;
public

: $exec ( i*x xt $addr -- j*x )  \ Execute xt, appending what it prints to the string.
  captured !@ begin-capture { outer old-type old-emit }
  catch  outer captured !  old-type old-emit end-capture  throw ;
: >string-execute ( i*x xt -- j*x c-addr u )  \ Execute xt, and give what it prints, on the heap.
  { | w^ text } text ['] $exec catch ?dup if text $free throw then  text $@ save-mem  text $free ;
: $tmp ( i*x xt -- j*x c-addr u )  \ Execute xt, and give what it prints, which lasts for 15 more uses of $tmp.
  >string-execute next-temporary { text len var }  text len var $!  text free throw  var $@ ;

\ An array of strings is a string variable that holds string variables.

: $[]variable ( "name" -- ) variable ;  \ Define an array of strings.
: $[]# ( $[]addr -- u ) $@len cell/ ;  \ The number of strings.
: $[] ( u $[]addr -- $addr )  \ String variable u, for which the array grows if need be.
  { n array } n 1+ cells array $@len - dup 0> if dup array $+!len swap erase else drop then  array $@ drop n th ;
: $[]@ ( u $[]addr -- c-addr u2 ) 2dup $[]# u< if $[] $@ else 2drop 0 0 then ;  \ String u.
: $[]! ( c-addr u1 u $[]addr -- ) $[] $! ;  \ Store string u.
: $[]+! ( c-addr u1 u $[]addr -- ) $[] $+! ;  \ Append to string u.
: $+[]! ( c-addr u $[]addr -- ) dup $[]# swap $[]! ;  \ Add a string at the end.
: $[]map ( i*x $[]addr xt -- j*x )  \ Execute xt ( c-addr u -- ) on each string.
  { array xt } array $[]# 0 ?do i array $[]@ xt execute loop ;
: $[]. ( $[]addr -- ) [: type cr ;] $[]map ;  \ Print each string on a line.
: $[]free ( $[]addr -- ) dup $@ bounds ?do i $free cell +loop $free ;  \ Give back the memory of all the strings.
synonym $[]off $[]free ( $[]addr -- )  \ The same as $[]free.
: $[]slurp ( fileid $[]addr -- )  \ Store the remaining lines of a file.
  { file array | w^ line } array $[]free
  begin file line $slurp-line while line $@ array $+[]! repeat  line $free ;
: $[]slurp-file ( c-addr u $[]addr -- )  \ Store the lines of the named file.
  >r r/o open-file throw dup r> $[]slurp close-file throw ;

\ The width of text on a terminal

private
create unspaced-ranges ( -- a-addr )  \ Combining marks and format characters.
  $300 $370 2,  $483 $48a 2,  $591 $5be 2,  $610 $61b 2,  $64b $660 2,  $e34 $e3b 2,
  $e47 $e4f 2,  $1160 $1200 2,  $1ab0 $1b00 2,  $1dc0 $1e00 2,  $200b $2010 2,  $202a $202f 2,
  $2060 $2065 2,  $20d0 $2100 2,  $302a $302e 2,  $3099 $309b 2,  $fe00 $fe10 2,  $fe20 $fe30 2,
  $feff $ff00 2,  $e0001 $e01f0 2,
  0 ,
create wide-ranges ( -- a-addr )  \ East Asian characters and emoji.
  $1100 $1160 2,  $231a $231c 2,  $2329 $232b 2,  $2648 $2654 2,  $2e80 $303f 2,  $3041 $4dc0 2,
  $4e00 $a4d0 2,  $a960 $a980 2,  $ac00 $d7a4 2,  $f900 $fb00 2,  $fe10 $fe70 2,  $ff00 $ff61 2,
  $ffe0 $ffe7 2,  $1f300 $1f650 2,  $1f680 $1f700 2,  $1f900 $1fb00 2,  $20000 $3fffe 2,
  0 ,
: in-ranges? ( xchar a-addr -- flag ) begin dup @ while 2dup 2@ within 0= while 2 cells + repeat then nip @ 0<> ;
public

: xc-width ( xchar -- n )  \ The number of columns that the character takes.
  dup $300 u< if drop 1 exit then
  dup unspaced-ranges in-ranges? if drop 0 else wide-ranges in-ranges? 1 swap - then ;
: x-width ( xc-addr u -- n )  \ The number of columns that the string takes; a malformed byte takes one.
  0 -rot begin dup 0> while
    2dup valid-size if over xc@+ nip xc-width else 1 then >r rot r> + -rot +x/string
  repeat 2drop ;
