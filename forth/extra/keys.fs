\ Special keys, and the escape sequences that terminals send for them.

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
$800000ff constant k-unknown ( -- u )
$80000021 constant ended-key ( -- u )  \ The end of input, as current Gforth numbers it.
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
: key-event ( -- x )  \ The same as xkey, but the end of input is a key even where key throws.
  [ end-of-keys-error 0= ] only-if xkey exit
  ['] xkey catch dup end-of-keys-error = if drop ended-key else throw then ;
public

: ekey ( -- x )  \ Read a character or a special key, or -1 at the end.
  key-event dup 27 <> ?exit
  key? 0= if 20 ms key? 0= ?exit then
  key-event dup 0< over ended-key = or if drop exit then nip
  dup '[' = over 'O' = or if drop read-sequence else k-alt-mask or then ;
: ekey? ( -- flag ) key? ;  \ True if ekey has something to read.
: ekey>char ( x -- x false | char true ) dup 128 u< ;  \ True if the event is an ASCII character.
: ekey>xchar ( x -- x false | xchar true ) dup $110000 u< ;  \ True if the event is a character.
: ekey>fkey ( x -- x false | u true ) dup k-shift-mask >= ;  \ True if the event is a special key.
