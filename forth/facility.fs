\ The terminal, and structures.

: begin-structure ( "name" -- struct-sys 0 )  \ Begin a structure; name will give its size.
  0 value latestxt >body 0 ;
: end-structure ( struct-sys n -- ) swap ! ;  \ End a structure.
: cfield: ( n1 "name" -- n2 ) 1 +field ;  \ Define a field of one character.

\ The screen

private
: .decimal ( n -- ) <<# hold-decimal 0 0 #> type #>> ;
: size-or ( u1 u2 -- u3 ) over select ;
: escape ( -- ) 27 emit '[' emit ;  \ Begin a command to the terminal.
public

: at-xy ( u-column u-row -- ) escape 1+ .decimal ';' emit 1+ .decimal 'H' emit ;  \ Move the cursor; 0 0 is the top left.
: page ( -- ) escape ." 2J" 0 0 at-xy ;  \ Clear the screen.
: form ( -- u-rows u-columns )  \ The size of the terminal, or else 24 80.
  1 %os_window 65536 u/mod 24 size-or swap 80 size-or ;
: rows ( -- u ) form drop ;  \ The height of the terminal.
: cols ( -- u ) form nip ;  \ The width of the terminal.
: emit? ( -- flag ) true ;  \ True, as output is always accepted.

\ Keys. From the first of these words until a line is read, a terminal neither echoes nor waits for Enter.

: key-file ( fileid -- char )  \ Read a character, or -1 at the end.
  dup open? 0= if not-open throw then
  dup waiting nip 0= if dup 1 buffer-size 2 pick >fd @ %os_raw select fill-buffer throw then
  dup waiting if c@ 1 rot >taken +! else 2drop -1 then ;
: key?-file ( fileid -- flag )  \ True if key-file would not wait.
  dup open? 0= if not-open throw then
  dup waiting nip if drop true else show-output >fd @ dup %os_raw drop %os_ready dup >ior throw 0> then ;

private
: plain-key ( -- char ) stdin key-file ;
: plain-key? ( -- flag ) stdin key?-file ;
: key-with ( xt -- x ) 1 1 %promise execute ;
public

: key ( -- char ) [ ' plain-key ' key-with hook, ] ; deferrable  \ Read a character from the user, or -1 at the end.
: key? ( -- flag ) [ ' plain-key? ' key-with hook, ] ; deferrable  \ True if key would not wait.

private
: finish-xchar ( char -- xchar )  \ Read the rest of a character.
  dup lead-size dup 2 < if drop exit then
  tuck lead-bits swap 1 do key add-bits loop ;
public

: xkey ( -- xchar ) key finish-xchar ;  \ Read a UTF-8 character from the user, or -1 at the end.
: xkey? ( -- flag ) key? ;  \ True if xkey has something to read.

$80000000 constant k-left ( -- u )  \ The left arrow key.
$80000001 constant k-right ( -- u )  \ The right arrow key.
$80000002 constant k-up ( -- u )  \ The up arrow key.
$80000003 constant k-down ( -- u )  \ The down arrow key.
$80000004 constant k-home ( -- u )  \ The Home key.
$80000005 constant k-end ( -- u )  \ The End key.
$80000006 constant k-prior ( -- u )  \ The Page Up key.
$80000007 constant k-next ( -- u )  \ The Page Down key.
$80000008 constant k-insert ( -- u )  \ The Insert key.
$80000009 constant k-delete ( -- u )  \ The Delete key.
$8000000b constant k-f1 ( -- u )  \ The F1 key.
$8000000c constant k-f2 ( -- u )  \ The F2 key.
$8000000d constant k-f3 ( -- u )  \ The F3 key.
$8000000e constant k-f4 ( -- u )  \ The F4 key.
$8000000f constant k-f5 ( -- u )  \ The F5 key.
$80000010 constant k-f6 ( -- u )  \ The F6 key.
$80000011 constant k-f7 ( -- u )  \ The F7 key.
$80000012 constant k-f8 ( -- u )  \ The F8 key.
$80000013 constant k-f9 ( -- u )  \ The F9 key.
$80000014 constant k-f10 ( -- u )  \ The F10 key.
$80000015 constant k-f11 ( -- u )  \ The F11 key.
$80000016 constant k-f12 ( -- u )  \ The F12 key.
$10000000 constant k-shift-mask ( -- u )  \ The bit that Shift adds to a key.
$20000000 constant k-alt-mask ( -- u )  \ The bit that Alt adds to a key.
$40000000 constant k-ctrl-mask ( -- u )  \ The bit that Ctrl adds to a key.

private
$8000000a constant k-unknown ( -- u )
: key-number ( -- u char ) 0 begin key dup '0' - 10 u< while '0' - swap 10 * + repeat ;
: key-at ( c-addr u char -- x ) over >r scan nip r> over - k-left + k-unknown rot select ;  \ By its place in a table.
: sequence-key ( u char -- x )  \ The key that sends this first number and last character.
  dup '~' = if
    drop dup 7 9 within if k-home + 7 - exit then
    >r s\" \xff\xff\xff\xff\1\4\5\6\2\3\xff\13\14\15\16\17\21\22\23\24\25\27\30" r> key-at
  else nip >r s\" DCABHF\0\0\0\0\0PQRS" r> key-at then ;
: read-sequence ( -- x )  \ What follows Escape and [ or O: a number, perhaps the modifiers, and a character.
  key-number 1 swap begin dup ';' = while 2drop key-number repeat
  swap 1- 7 and 28 lshift >r sequence-key r> or ;
public

: ekey ( -- x )  \ Read a character or a special key, or -1 at the end.
  xkey dup 27 <> ?exit
  key? 0= if 20 ms key? 0= ?exit then
  xkey dup 0< if drop exit then nip
  dup '[' = over 'O' = or if drop read-sequence else k-alt-mask or then ;
: ekey? ( -- flag ) key? ;  \ True if ekey has something to read.
: ekey>char ( x -- x false | char true ) dup 128 u< ;  \ True if the event is an ASCII character.
: ekey>xchar ( x -- x false | xchar true ) dup $110000 u< ;  \ True if the event is a character.
: ekey>fkey ( x -- x false | u true ) dup k-shift-mask >= ;  \ True if the event is a special key.
