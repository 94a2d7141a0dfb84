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

private
: await-key ( fileid -- flag )  \ Wait until a character has been read ahead; false at the end.
  dup #waiting 0= if dup 1 over >ahead @ 2 pick >fd @ %os_raw select fill-buffer throw then #waiting 0<> ;
public

: key-file ( fileid -- char )  \ Read a character, or -1 at the end.
  dup open? 0= if not-open throw then
  dup lock-stream  dup await-key if dup waiting drop c@ 1 rot >taken +! else drop [ end-of-keys ]l then
  release-lock ;
: key?-file ( fileid -- flag )  \ True if key-file would not wait.
  dup open? 0= if not-open throw then
  dup #waiting if drop true exit then
  show-output dup >fd @ dup %os_raw drop %os_ready dup >ior throw 0>
  [ sees-end-of-file? ] only-if dup if drop dup has-key? then
  nip ;

private
: plain-key ( -- char ) stdin key-file  [ end-of-keys-error ] only-if ?key-end
  ;
: plain-key? ( -- flag ) stdin key?-file ;
: key-with ( xt -- x ) 1 1 %promise execute ;
public

: key ( -- char ) [ ' plain-key ' key-with hook, ] ; deferrable  \ Read a character from the user, or -1 at the end.
: key? ( -- flag ) [ ' plain-key? ' key-with hook, ] ; deferrable  \ True if key would not wait.
