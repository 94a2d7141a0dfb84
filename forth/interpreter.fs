\ Parsing, strings in definitions, and the user's input.

: source ( -- c-addr u ) %source 2@ ;  \ The line that is being interpreted.
private
: parse-area ( -- c-addr u ) source dup >in @ umin /string ;
: needed-name ( "name" -- c-addr u ) parse-name dup 0= if -16 throw then ;
: parse-quoted ( "ccc<quote>" -- c-addr u ) '"' parse-closed ;
: evaluate-now ( i*x c-addr u -- j*x ) state @ >r state off evaluate r> state ! ;  \ Interpret, even in a definition.
public

: char ( "name" -- char ) needed-name over swap valid-size if xc@+ nip else c@ then ;  \ The first character of name.
: [char] ( "name" -- char ) char lit, ; immediate compile-only  \ Compile the first character of name.
private
264 user-buffer: task-word ( -- c-addr )
: word-buffer ( -- c-addr ) %task [ first-task ]l = if here else task-word then ;  \ Only the first task has here to itself.
public
: word ( char "<chars>ccc<char>" -- c-addr )  \ Skip chars, and parse up to the next into a counted string.
  dup bl = if drop parse-name else >r parse-area tuck r@ skip nip - >in +! r> parse then
  dup 255 u> if -18 throw then  word-buffer dup >r place  bl r@ count + c!  r> ;

: sliteral ( c-addr u -- ) here lit, dup lit, mem, ; immediate compile-only  \ Compile a string.
: string, ( c-addr u -- ) dup 255 u> if -18 throw then dup c, mem, ;  \ Append a counted string to data space.
: s" ( "ccc<quote>" -- c-addr u ) parse-quoted save-mem ;  \ The string up to a quote.
[: parse-quoted postpone sliteral ;] set-compsem
: s\" ( "ccc<quote>" -- c-addr u ) parse-escaped ;  \ The string up to a quote, with backslash escapes.
[: parse-escaped over swap postpone sliteral free throw ;] set-compsem
: c" ( "ccc<quote>" -- c-addr ) here lit, parse-quoted string, ; immediate compile-only  \ Compile a counted string.
: ." ( "ccc<quote>" -- ) parse-quoted type ;  \ Print the string up to a quote.
[: ]] s" type [[ ;] set-compsem
: .( ( "ccc<paren>" -- ) ')' parse-closed type ; immediate  \ Print the text up to a parenthesis, at once.
: #! ( "ccc<eol>" -- ) postpone \ ; immediate  \ Comment to the end of the line, for the first line of a script.

private
: abort-with ( c-addr u -- ) -2 about %throw ;
public
: abort" ( flag "ccc<quote>" -- ) parse-quoted rot if save-mem abort-with else 2drop then ;  \ Throw -2 with a message, unless flag is zero.
[: ]] if s" abort-with then [[ ;] set-compsem

\ Exceptions with a text of their own

private
variable own-exceptions ( -- a-addr )  \ A list of link, code and text, on the heap.
variable last-exception ( -- a-addr )  -4095 last-exception !
: exception-text ( n -- c-addr u )
  own-exceptions begin @ dup while 2dup cell+ @ = if nip 2 cells + 2@ exit then repeat ;
public
: exception ( c-addr u -- n )  \ Make a new throw code, with this message.
  save-mem 4 cells allocate throw >r  r@ 2 cells + 2!  own-exceptions @ r@ !
  -1 last-exception +!  last-exception @ dup r@ cell+ !  r> own-exceptions ! ;

\ Facts about words. src/dictionary/records.rs keeps them in tables of records, each of which begins with its key.

private
4 cells constant record-size ( -- u )
: >record-xt ( record -- a-addr ) cell+ ;
: >record-older ( record -- a-addr ) 2 cells + ;  \ Holds the name token of the next older word of the list, or 0.
: record-traits ( record -- x ) 3 cells + @ ;
: record-visible? ( record -- x ) record-traits 1 and ;
: record-immediate? ( record -- x ) record-traits 2 and ;  \ Not 0 if compiling the word does something of its own.
: record-exposed? ( record -- x ) record-traits 4 and ;  \ Not 0 once the program has had the address of the name.
: record-name-length ( record -- u ) record-traits 8 rshift ;
: in-data? ( x -- flag ) %data-start @ %data-end @ within ;
: known-record ( key u table -- record | 0 )  \ Record u, if there is a table, and the record is there with this key.
  dup if 2dup @ u< if swap 1+ record-size * + tuck @ = and exit then then  2drop drop 0 ;
: word-record ( nt -- record )  \ The cell before a name token has the word's number.
  dup in-data? if dup dup cell- @ %word-records @ known-record ?dup if nip exit then then  describe-word ;
: name-length ( nt -- u ) dup word-record dup record-exposed? if nip else drop expose-name then record-name-length ;
: name>found ( nt -- xt n )  \ The token, with 1 if compiling the word does something of its own, and else -1.
  word-record dup >record-xt @  1 -1 3 roll record-immediate? select ;
public

: name>string ( nt -- c-addr u ) dup name-length  swap cell- over aligned - swap ;  \ The word's name.
: name>interpret ( nt -- xt ) word-record >record-xt @ ;  \ What interpreting the word executes.

\ Finding words and numbers

private
: digit-value ( char -- u )  \ Too large for any base if it is not a digit.
  dup '0' - dup 10 u< if nip else drop 32 or 'a' - dup 26 u< if 10 + else drop -1 then then ;
public

: find ( c-addr -- c-addr 0 | xt 1 | xt -1 )  \ Look up a counted string; 1 means an immediate word.
  dup count find-name dup 0= ?exit nip
  state @ if name>compile ['] execute = if 1 else -1 then else name>found then ;
: search-wordlist ( c-addr u wid -- 0 | xt 1 | xt -1 )  \ Look up a name in one word list.
  find-name-in dup if name>found then ;

: >number ( ud1 c-addr1 u1 -- ud2 c-addr2 u2 )  \ Add the leading digits of a string to ud1.
  begin dup while over c@ digit-value dup base @ u< while
    -rot 2>r >r base @ * swap base @ um* rot + r> 0 d+ 2r> 1 /string
  repeat drop then ;

\ Conditional compilation

: [defined] ( "name" -- flag ) parse-name names-word? ; immediate  \ True if name is a word.
: [undefined] ( "name" -- flag ) parse-name names-word? 0= ; immediate  \ True if name is not a word.

private
wordlist constant bracket-words ( -- wid )  \ Each gives the depth of nesting after it.
bracket-words change-current
: [if] ( u1 -- u2 ) 1+ ;
: [ifdef] ( u1 -- u2 ) 1+ ;
: [ifundef] ( u1 -- u2 ) 1+ ;
: [else] ( u1 -- u2 ) dup 1 = + ;
: [then] ( u1 -- u2 ) 1- ;
: [endif] ( u1 -- u2 ) 1- ;
public

: [else] ( -- )  \ Skip the input up to the matching [then].
  last-span 1 begin ( start end depth )
    parse-name dup if bracket-words search-wordlist if execute then
    else 2drop refill 0= if drop missing-then exit then then
  ?dup 0= until 2drop ; immediate
: [if] ( flag -- ) 0= if postpone [else] then ; immediate  \ Skip to [else] or [then] if flag is zero.
: [then] ( -- ) ; immediate  \ End an [if].
: [endif] ( -- ) ; immediate  \ The same as [then].
: [ifdef] ( "name" -- ) postpone [defined] postpone [if] ; immediate  \ The same as [defined] name [if].
: [ifundef] ( "name" -- ) postpone [undefined] postpone [if] ; immediate  \ The same as [undefined] name [if].

: (bye) ( n -- ) leave-system ;  \ Leave the system with this exit status.
: bye ( -- ) 0 (bye) ;  \ Leave the system.

\ The user's input

private
2variable user-line ( -- a-addr )  \ The address and size of a buffer on the heap.
: next-user-line ( -- c-addr u flag )  \ A line of any length from standard input; false at the end.
  0 begin { got }
    got user-line @ = if user-line 2@ 2* 256 max tuck resize throw swap user-line 2! then
    user-line 2@ got /string stdin read-line throw { part more }
    got part + user-line @ < if user-line 2@ drop got part + dup 0<> more or exit then
    got part +
  again ;
variable line-editor ( -- a-addr )  \ Holds 0, or at a terminal the word ( c-addr +n -- n ) that edits a line for accept.
: edit-with ( c-addr +n xt -- n ) 3 1 %promise execute ;  \ n is the length, or -1 if the line is to be read plainly.
public

: accept ( c-addr +n1 -- +n2 )  \ Read a line from the user, and keep up to n1 characters of it.
  line-editor @ if 2dup line-editor @ edit-with dup 0< if drop else nip nip exit then then
  [ stops-at-end-of-input? ] only-if stdin peek-stream 0< if end-of-input then
  0 max 2dup stdin read-line throw drop tuck = if next-user-line drop nip else 0 then ( c-addr u u-dropped )
  [ echoes-input? ] only-if 2 pick 2 pick 2 pick echo-line
  drop nip ;

private
variable finish-blocks ( -- a-addr )  \ Holds 0, or once a block has been updated the word that writes it.
variable finish-c ( -- a-addr )  \ Holds 0, or once a C library is in use the word that writes its buffers.
: catch-hook ( a-addr -- n ) @ dup if catch then ;
: finish ( -- )  \ What is done when the system ends. An error in one step does not stop the next.
  cook  finish-blocks catch-hook  flush-all  finish-c catch-hook  throw throw throw ;
