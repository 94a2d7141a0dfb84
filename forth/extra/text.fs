\ More words for characters and strings, macros in text, and comma-separated values.

yielding

: c@+ ( c-addr1 -- c-addr2 char ) count ;  \ Fetch a character, and give the address of the next.
: c!+ ( char c-addr1 -- c-addr2 ) tuck c! 1+ ;  \ Store a character, and give the address of the next.
: c!+? ( char c-addr1 u1 -- c-addr2 u2 flag )  \ Store a character if it fits, and give the room that is left.
  dup if >r c!+ r> 1- true else rot drop false then ;
: @+ ( a-addr1 -- a-addr2 x ) dup cell+ swap @ ;  \ Fetch a cell, and give the address of the next.
: +string ( c-addr1 u1 -- c-addr2 u2 ) 1 /string ;  \ Drop the first byte.
: string- ( c-addr u1 -- c-addr u2 ) 1- ;  \ Drop the last byte.
: -zeros ( c-addr u1 -- c-addr u2 ) '0' trim-end ;  \ Drop the zeros at the end.
: -scan ( c-addr u1 char -- c-addr u2 ) scan-back 1- 0 max ;  \ Drop the last char and what follows, or all if there is none.
: capscomp ( c-addr1 u c-addr2 -- n ) over capscompare ;  \ Compare u characters, whatever the case of ASCII letters.
: count-lfs ( c-addr u1 -- u2 ) 0 -rot bounds ?do i c@ #lf = - loop ;  \ The number of line feeds in a string.
: nosplit? ( c-addr1 u1 c-addr2 u2 -- c-addr1 u1 c-addr2 u2 flag )  \ True if $split, which gave these, found no separator.
  2over + third = ;
: type-r ( c-addr u n -- ) type-right ;  \ Print a string to the right of n columns.
: strlen ( c-string -- u ) cstring>sstring nip ;  \ The number of characters before a zero.
: longstring, ( c-addr u -- ) dup , mem, ;  \ Append a cell with the length, and the characters, to data space.
synonym save-mem-here save-mem-dict ( addr1 u -- addr2 u )  \ The same as save-mem-dict.
: $make ( c-addr u -- x ) { | w^ text } text $! text @ ;  \ What a string variable would hold for a copy of the string.
: $value ( c-addr u "name" -- )  \ Define a value that is a copy of a string; +to appends.
  $make create ,  ['] $@ set-does>  ['] $! ['] $+! set-assigners ;
: $slurp-line ( fileid $addr -- flag )  \ Store the next line of a file, however long; false at the end.
  256 { file var step } var $free
  begin
    step var $+!len step file read-line throw { got more }  var $@len step - got + var $!len
  got step < until more var $@len or 0<> ;

\ UTF-8

$fffd constant invalid-char ( -- xchar )  \ What xc@+? gives for malformed text.
$80 constant max-single-byte ( -- xchar )  \ The first character that takes more than a byte.
: xc@+? ( xc-addr1 u1 -- xc-addr2 u2 xchar )  \ Take the first character of a string, or invalid-char for a malformed one.
  2dup valid-size ?dup if third xc@ >r /string r> exit then
  2dup first-char $c0 >= { has-lead } 1 /string
  begin 2dup 0 max first-char continuation? has-lead and while 1 /string repeat invalid-char ;
synonym x@+/string xc@+? ( xc-addr1 u1 -- xc-addr2 u2 xchar )  \ The same as xc@+?.
synonym u8@+? xc@+? ( xc-addr1 u1 -- xc-addr2 u2 xchar )  \ The same as xc@+?.
synonym u8@ xc@ ( xc-addr -- xchar )  \ The same as xc@.
synonym u8!+? xc!+? ( xchar xc-addr1 u1 -- xc-addr2 u2 flag )  \ The same as xc!+?.
synonym u8>> xchar+ ( xc-addr1 -- xc-addr2 )  \ The same as xchar+.
synonym u8<< xchar- ( xc-addr1 -- xc-addr2 )  \ The same as xchar-.
synonym +u8/string +x/string ( xc-addr1 u1 -- xc-addr2 u2 )  \ The same as +x/string.
synonym u8\string- x\string- ( xc-addr u1 -- xc-addr u2 )  \ The same as x\string-.
synonym -u8trailing-garbage -trailing-garbage ( xc-addr u1 -- xc-addr u2 )  \ The same as -trailing-garbage.
synonym u8addrlen x-size ( xc-addr u1 -- u2 )  \ The same as x-size.
synonym u8width x-width ( xc-addr u -- n )  \ The same as x-width.
synonym u8key xkey ( -- xchar )  \ The same as xkey.
: wcwidth ( xchar -- n )  \ The number of columns that a character takes, or -1 for a control character.
  dup 0= ?exit  dup bl u< over $7f $a0 within or if drop -1 else xc-width then ;
: set-encoding-utf-8 ( -- ) ;  \ Does nothing: extended characters are always in UTF-8.

\ Macros

wordlist constant macros-wordlist ( -- wid )  \ The words ( -- c-addr u ) that replacer: has defined.
: replacer: ( "name" -- colon-sys )  \ Begin a word ( -- c-addr u ) that gives the text for %name%.
  get-current >r macros-wordlist set-current ['] : catch r> set-current throw ;
private
: macro-piece ( c-addr1 u1 -- c-addr2 u2 u-used n )  \ The same as next-piece, with the macros tried first.
  { addr len } addr len 1 /string 2dup '%' scan nip { name rest-len after-len }
  addr c@ '%' = after-len and if
    name rest-len after-len - macros-wordlist find-name-in
    ?dup if name>interpret execute len after-len - 1+ 1 exit then
  then addr len next-piece ;
public
: .substitute ( c-addr u -- n )  \ Print a text with the substitutions of replaces and replacer:, and count them.
  0 { addr len found }
  begin len while addr len macro-piece +to found  dup +to addr negate +to len  type repeat found ;
: $substitute ( c-addr1 u1 -- c-addr2 u2 n ) ['] .substitute $tmp rot ;  \ What .substitute would print, until the next $tmp, and its count.
: $unescape ( c-addr1 u1 -- c-addr2 u2 )  \ The text with each percent sign doubled, until the next $tmp.
  [: bounds ?do i c@ dup '%' = if dup emit then emit loop ;] $tmp ;

\ Comma-separated values

',' value csv-separator ( -- char )  \ What stands between the fields of read-csv.
'"' value csv-quote ( -- char )  \ What stands around a field that has special characters.
private
: line-end? ( c-addr u -- flag ) dup 0= if 2drop true else 2dup s\" \r\n" string-prefix? -rot first-char #lf = or then ;
: take-quoted ( c-addr1 u1 $addr -- c-addr2 u2 )  \ Append the text up to the closing quote. Two quotes stand for one.
  { field } begin
    csv-quote $split 2swap field $+!  2dup first-char csv-quote =
  while csv-quote field c$+! 1 /string repeat ;
: take-field ( c-addr1 u1 $addr -- c-addr2 u2 )  \ Store a field, and skip the separator after it.
  { field } 0 field $!len
  2dup first-char csv-quote = if 1 /string field take-quoted then
  begin 2dup line-end? 0= while
    over c@ >r 1 /string r@ csv-separator = if rdrop exit then r> field c$+!
  repeat ;
: each-field ( i*x c-addr u $addr xt -- j*x )
  1 0 { addr len field xt line column }
  begin len while
    addr len field take-field to len to addr
    field $@ column line xt execute  1 +to column
    addr len line-end? if addr len #lf $split to len to addr 2drop  1 +to line  0 to column then
  repeat ;
public
: read-csv ( i*x c-addr u xt -- j*x )  \ Execute xt ( c-addr u column line -- ) on each field of the named file.
  -rot slurp-file { xt text len | w^ field }
  text len field xt ['] each-field catch  field $free text free throw  throw ;
: .quoted-csv ( c-addr u -- )  \ Print a string as a field that read-csv would give back.
  csv-quote emit bounds ?do i c@ dup csv-quote = if dup emit then emit loop csv-quote emit ;
