\ What the rows of dialect.fs add to the words of start-up, and a deferred word's lack of an action.
\ One that a file of start-up names is loaded there, so it can use only the words that precede that place.

private
: no-action ( -- ) -256 throw ;  \ Throw for a deferred word that has no action.
: warn-no-action ( -- ) s\" warning: a deferred word has no action\n" stderr write-file throw ;
: unset-defer ( -- ) [ refuses-unset-defer? ] [if] no-action [else] warn-no-action [then] ;  \ The first action of a defer.

\ The user's input

: before-quit ( -- ) begins-line-for-quit? if cr then ;
: end-of-input ( -- )  \ What accept and refill do when standard input has ended.
  [ stops-at-end-of-input? 0= ] only-if exit
  end-of-input-error 0= if bye then  s" standard input has ended" end-of-input-error about throw ;
: echo-line ( c-addr u u-dropped -- )  \ Print what Gforth's line editor would, unless the terminal has shown the line.
  stdin >fd @ %os_is_terminal if drop 2drop exit then  0 ?do #bell emit loop  type space ;
: has-key? ( fileid -- flag )  \ What key?-file says of a file that can be read without waiting.
  dup >fd @ 0<> sees-end-of-stdin? or if await-key else drop true then ;
: ?key-end ( char -- char ) dup 0< if s" standard input has ended" end-of-keys-error about throw then ;

\ UTF-8

: skip-malformed ( xc-addr1 -- xc-addr2 )  \ Skip a bad byte, with up to three continuation bytes if it is a leading one.
  count $c0 >= if 3 0 do dup c@ continuation? 0= ?leave 1+ loop then ;

\ File names

create home-variable ( -- c-string ) 'H' c, 'O' c, 'M' c, 'E' c, 0 c,
: home-path ( c-addr u -- c-string )  \ The name that goes on so after the home directory, on the heap.
  home-variable %getenv dup if cstring>sstring else 0 then  2swap s+ over >r >c-string r> free throw ;
: expanded-path ( c-addr u -- c-string )  \ The same as >c-string, but ~ is the home directory and ~+/ the working one.
  { addr len }  len 0> if addr c@ '~' = else false then if
    len 1 = if addr 0 home-path exit then
    addr 1+ c@ '/' = if addr len 1 /string home-path exit then
    len 3 > if addr 1+ c@ '+' = addr 2 + c@ '/' = and if addr len 3 /string >c-string exit then then
  then addr len >c-string ;

\ The environment

: gforth-version ( -- c-addr u )  \ Gforth pads the numbers since 0.7.9, to keep the versions in the order of compare.
  is-current-gforth? if s" 000.007.009_20260819" else s" 0.7.3" then ;
: add-queries ( xt c-addr u -- )  \ Make each of these names another name of xt.
  begin dup while bl $split 2swap nextname 2 pick alias repeat 2drop drop ;
: add-gforth-queries ( -- )  \ A query that starts with X: asks for an extension of Forth-94, and has no further answer.
  ['] gforth-version s" gforth" add-queries  ['] true s" tools-ext" add-queries
  ['] noop s" X:deferred X:defined X:ekeys X:extension-query X:fp-stack X:number-prefixes" add-queries
  ['] noop s" X:parse-name X:required X:structures" add-queries
  is-current-gforth? if
    ['] noop s" X:2value X:buffer X:escaped-strings X:ftrunc X:fvalue X:locals X:n-to-r X:s-escape-quote" add-queries
    ['] noop s" X:s-to-f X:synonym X:text-substitution X:throw-iors X:traverse-wordlist X:xchar" add-queries
  then ;
