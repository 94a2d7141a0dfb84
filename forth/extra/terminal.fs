\ The terminal: control sequences, colours, and more keys.

yielding

synonym (type) plain-type ( c-addr u -- )  \ What type does until it is given another action.
synonym (emit) plain-emit ( char -- )  \ What emit does until it is given another action.
synonym (key) plain-key ( -- char )  \ What key does until it is given another action.
synonym (key?) plain-key? ( -- flag )  \ What key? does until it is given another action.
: is-terminal? ( -- flag )  \ True if what is printed goes to a terminal.
  action-of type ['] plain-type = outfile-id open? and dup if drop outfile-id >fd @ %os_is_terminal 0<> then ;

\ Control sequences, which are those of ECMA-48

synonym esc[ escape ( -- )  \ Begin a control sequence.
: #esc[ ( -- ) '[' hold  #esc hold ;  \ Hold the start of a control sequence, in pictured output.
: pn ( n -- ) .decimal ;  \ Print the first parameter of a control sequence.
: ;pn ( n -- ) ';' emit pn ;  \ Print a further parameter of a control sequence.
: control-sequence ( u char -- ) esc[ swap pn emit ;  \ Print a control sequence with one parameter.
: cursor-up ( u -- ) 'A' control-sequence ;  \ Move the cursor u rows up.
: cursor-down ( u -- ) 'B' control-sequence ;  \ Move the cursor u rows down.
: cursor-next-line ( u -- ) 'E' control-sequence ;  \ Move the cursor to the start of the row u further down.
: cursor-previous-line ( u -- ) 'F' control-sequence ;  \ Move the cursor to the start of the row u further up.
: erase-display ( u -- ) 'J' control-sequence ;  \ Clear the screen: 0 after the cursor, 1 before it, 2 all of it.
: insert-lines ( u -- ) 'L' control-sequence ;  \ Insert u empty rows at the cursor.
: scroll-up ( u -- ) 'S' control-sequence ;  \ Move the text u rows up.
: scroll-down ( u -- ) 'T' control-sequence ;  \ Move the text u rows down.
: save-cursor-position ( -- ) #esc emit '7' emit ;  \ Make the terminal note where its cursor is.
: restore-cursor-position ( -- ) #esc emit '8' emit ;  \ Move the cursor to where it was noted.

\ Attributes are eight bits of styles, and above them four bits each for the background and the foreground.
\ A colour is the inverse of the terminal's number for it, so that 0 can stand for none.

15 constant black ( -- colour )  \ A colour for >fg and >bg.
14 constant red ( -- colour )  \ A colour for >fg and >bg.
13 constant green ( -- colour )  \ A colour for >fg and >bg.
12 constant yellow ( -- colour )  \ A colour for >fg and >bg.
11 constant blue ( -- colour )  \ A colour for >fg and >bg.
10 constant magenta ( -- colour )  \ A colour for >fg and >bg.
9 constant cyan ( -- colour )  \ A colour for >fg and >bg.
8 constant white ( -- colour )  \ A colour for >fg and >bg.
6 constant defaultcolor ( -- colour )  \ The terminal's own colour, for >fg and >bg.
1 constant bold ( -- attributes )  \ Bold text.
2 constant underline ( -- attributes )  \ Underlined text.
4 constant blink ( -- attributes )  \ Blinking text.
8 constant invers ( -- attributes )  \ Text with its two colours exchanged.
16 constant strikethrough ( -- attributes )  \ Text that is crossed out.
32 constant italic ( -- attributes )  \ Italic text.
64 constant invisible ( -- attributes )  \ Hidden text.
128 constant dim ( -- attributes )  \ Faint text.
: >bg ( colour -- attributes ) 8 lshift ;  \ Text on this colour.
: >fg ( colour -- attributes ) 12 lshift ;  \ Text in this colour.
: bg> ( attributes -- colour ) 8 rshift 15 and ;  \ The colour of the background.
: fg> ( attributes -- colour ) 12 rshift 15 and ;  \ The colour of the text.
-1 0 2constant <a ( -- -1 0 )  \ Begin a list of attributes.
: a> ( -1 attributes1 ... attributesn -- attributes ) begin over -1 <> while or repeat nip ;  \ End the list, and combine them.

private
: ;colour-code ( colour first-code -- ) over if swap 15 xor + ;pn else 2drop then ;
: ;style-code ( attributes style code -- attributes ) -rot over and if swap ;pn else nip then ;
public

variable attr ( -- a-addr )  \ Holds the attributes that the terminal was given last.
: (attr!) ( attributes -- )  \ The same as attr!.
  dup attr @ = is-terminal? 0= or if drop exit then
  dup attr !  esc[ 0 pn  dup fg> 30 ;colour-code  dup bg> 40 ;colour-code
  strikethrough 9 ;style-code  invisible 8 ;style-code  invers 7 ;style-code  blink 5 ;style-code
  underline 4 ;style-code  italic 3 ;style-code  dim 2 ;style-code  bold 1 ;style-code  drop 'm' emit ;
defer attr! ( attributes -- ) ' (attr!) is attr!  \ Give these attributes to what is printed next, if that goes to a terminal.

\ Themes

private
variable light-theme ( -- a-addr )
variable plain-theme ( -- a-addr )
variable input-in-magenta ( -- a-addr )
: set-theme ( light? plain? -- ) plain-theme ! light-theme ! input-in-magenta off ;
: themed-text ( colour styles -- )  \ On a dark background, colours are made bright.
  swap >fg or defaultcolor >bg or  light-theme @ 0= bold and or  plain-theme @ 0= and attr! ;
: themed-bar ( colour -- ) >bg white >fg or bold or  invers swap plain-theme @ select attr! ;
public

: dark-mode ( -- ) false false set-theme ;  \ Choose colours for a dark background, as at the start.
: light-mode ( -- ) true false set-theme ;  \ Choose colours for a light background.
: uncolored-mode ( -- ) false true set-theme ;  \ Make the words for colours leave the terminal's own.
: magenta-input ( -- ) input-in-magenta on ;  \ Make input-color magenta.
: default-input ( -- ) input-in-magenta off ;  \ Make input-color bold.
: default-color ( -- ) defaultcolor >fg defaultcolor >bg or attr! ;  \ Print in the terminal's own colours.
: error-color ( -- ) red 0 themed-text ;  \ Print in the colour of errors.
: error-hl-inv ( -- ) red invers themed-text ;  \ Print on the colour of errors.
: error-hl-ul ( -- ) red underline themed-text ;  \ Print in the colour of errors, underlined.
: warning-color ( -- ) magenta yellow light-theme @ select 0 themed-text ;  \ Print in the colour of warnings.
: info-color ( -- ) cyan 0 themed-text ;  \ Print in the colour of information.
: success-color ( -- ) green 0 themed-text ;  \ Print in the colour of success.
: input-color ( -- ) input-in-magenta @ if magenta 0 else defaultcolor bold then themed-text ;  \ Print in the colour of the user's input.
: status-color ( -- ) blue themed-bar ;  \ Print in white on blue.
: compile-color ( -- ) magenta themed-bar ;  \ Print in white on magenta.
: postpone-color ( -- ) red themed-bar ;  \ Print in white on red.
: -status ( -- ) ;  \ Does nothing: there is no status bar to hide.

\ Keys

: key-ior ( -- char | ior )  \ The same as key, but gives an ior for an error, and -512 at the end.
  [: stdin await-key if stdin key-file else -512 then ;] catch ?dup drop ;
$8000000a constant k-enter ( -- u )  \ The Enter key, where it is not a character.
$80000017 constant k-winch ( -- u )  \ The code for a change in the size of the window.
$80000018 constant k-pause ( -- u )  \ The Pause key.
$80000019 constant k-mute ( -- u )  \ The Mute key.
$8000001a constant k-volup ( -- u )  \ The Volume Up key.
$8000001b constant k-voldown ( -- u )  \ The Volume Down key.
$8000001c constant k-backspace ( -- u )  \ The Backspace key, where it is not a character.
$8000001d constant k-tab ( -- u )  \ The Tab key, where it is not a character.
$8000001e constant k-sel ( -- u )  \ The Select key.
$8000001f constant k-fgcolor ( -- u )  \ The code for a terminal's report of its text colour.
$80000020 constant k-bgcolor ( -- u )  \ The code for a terminal's report of its background colour.
$80000021 constant k-eof ( -- u )  \ The code for the end of input.
k-f1 k-shift-mask or constant s-k1 ( -- u )  \ Shift and the F1 key.
k-f2 k-shift-mask or constant s-k2 ( -- u )  \ Shift and the F2 key.
k-f3 k-shift-mask or constant s-k3 ( -- u )  \ Shift and the F3 key.
k-f4 k-shift-mask or constant s-k4 ( -- u )  \ Shift and the F4 key.
k-f5 k-shift-mask or constant s-k5 ( -- u )  \ Shift and the F5 key.
k-f6 k-shift-mask or constant s-k6 ( -- u )  \ Shift and the F6 key.
k-f7 k-shift-mask or constant s-k7 ( -- u )  \ Shift and the F7 key.
k-f8 k-shift-mask or constant s-k8 ( -- u )  \ Shift and the F8 key.
k-f9 k-shift-mask or constant s-k9 ( -- u )  \ Shift and the F9 key.
k-f10 k-shift-mask or constant s-k10 ( -- u )  \ Shift and the F10 key.
k-f11 k-shift-mask or constant s-k11 ( -- u )  \ Shift and the F11 key.
k-f12 k-shift-mask or constant s-k12 ( -- u )  \ Shift and the F12 key.

private
: key-names ( -- c-addr u )  \ In the order of their codes.
  s" k-left k-right k-up k-down k-home k-end k-prior k-next k-insert k-delete k-enter k-f1 k-f2 k-f3 k-f4 k-f5 k-f6 k-f7 k-f8 k-f9 k-f10 k-f11 k-f12 k-winch k-pause k-mute k-volup k-voldown k-backspace k-tab k-sel k-fgcolor k-bgcolor k-eof" ;
public

: simple-fkey-string ( u1 -- c-addr u2 )  \ The name of a special key that has no modifiers.
  dup k-left k-eof 1+ within 0= if s" this is not the code of a special key" -24 about throw then
  key-names rot k-left ?do bl $split 2nip loop bl $split 2drop ;
: fkey. ( u -- )  \ Print a special key and its modifiers, as the code that gives it.
  dup k-shift-mask k-ctrl-mask or k-alt-mask or invert and simple-fkey-string type
  dup k-shift-mask and if ."  k-shift-mask or" then
  dup k-ctrl-mask and if ."  k-ctrl-mask or" then
  k-alt-mask and if ."  k-alt-mask or" then ;
