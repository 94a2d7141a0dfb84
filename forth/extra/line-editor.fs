\ The line editor of accept and edit-line. It writes only on the columns of its own text, so a program may put
\ anything before it on the screen. An offset counts bytes of that text, and a column counts from the start of the
\ row on which the text begins, through any rows that it wraps onto.

yielding

private
0 value edit-buffer ( -- c-addr )
0 value edit-size ( -- u )
0 value #edited ( -- u )
0 value caret ( -- offset )
-1 value first-column ( -- n )  \ Where the text begins, or -1 if the terminal has not said.
variable earlier-lines ( -- $[]addr )
0 value recalled ( -- u )  \ Which of those is shown. Their count stands for the new line.
variable new-line-draft ( -- $addr )

: edited-text ( -- c-addr u ) edit-buffer #edited ;
: edited-byte ( offset -- char ) edit-buffer + c@ ;
: next-offset ( offset1 -- offset2 ) dup #edited < if edited-text 2 pick /string x-size + then ;
: previous-offset ( offset1 -- offset2 ) dup if edit-buffer + xchar- edit-buffer - 0 max then ;
: word-start ( offset1 -- offset2 )
  begin dup while dup 1- edited-byte bl <= while 1- repeat then
  begin dup while dup 1- edited-byte bl > while 1- repeat then ;
: word-end ( offset1 -- offset2 )
  begin dup #edited < while dup edited-byte bl <= while 1+ repeat then
  begin dup #edited < while dup edited-byte bl > while 1+ repeat then ;

\ The screen

100 constant answer-patience ( -- milliseconds )
variable terminal-is-mute ( -- a-addr )  \ Holds true once the terminal has failed to answer.
0 value early-key ( -- x )  \ A special key that came in place of the answer, or 0.
: await-answer ( -- flag ) answer-patience 0 do key? ?leave 1 ms loop key?  dup 0= terminal-is-mute ! ;
: ask-column ( -- n )  \ The cursor's column, or -1. The answer is Escape, [, the row, a semicolon, the column and R.
  key? terminal-is-mute @ or if -1 exit then
  esc[ ." 6n" await-answer 0= if -1 exit then
  stdin await-key if stdin waiting drop c@ #esc <> else true then if -1 exit then
  key drop  key dup '[' <> over 'O' <> and if k-alt-mask or to early-key -1 exit then drop
  key-number dup ';' <> if sequence-key to early-key -1 exit then 2drop
  key-number 'R' = if 1- else drop -1 then ;
: wrapped-width ( column width row-size -- u )  \ A wide character that does not fit on its row goes to the next.
  { column width row-size }
  column row-size mod width + row-size > if width 1+ else width then ;
: column-of ( offset -- column )
  { offset }
  first-column 0< if edit-buffer offset x-width exit then
  cols first-column 0 { row-size column at }
  begin at offset < while
    column  edit-buffer at + at next-offset at - x-width  row-size wrapped-width +to column  at next-offset to at
  repeat column ;
: move-cursor ( from target -- )  \ Between two columns.
  { from target }
  from target = ?exit
  first-column 0< if from target > if from target - backspaces else target from - 'C' control-sequence then exit then
  from cols / target cols / - { rows-up }
  rows-up 0> if rows-up cursor-up then  rows-up 0< if rows-up negate cursor-down then
  target cols mod 1+ 'G' control-sequence ;
: settle-cursor ( column -- )  \ After text that has filled its row, the cursor stays there until more is printed.
  dup 0> swap cols mod 0= and first-column 0>= and if space #cr emit then ;
: move-caret ( offset -- ) caret column-of over column-of move-cursor  to caret ;
: redraw ( start old-end -- )  \ Print the text from the offset start, where the cursor is, and blank it up to a column.
  { start old-end }
  edited-text start /string bounds ?do i c@ bl max emit loop
  #edited column-of { end }  old-end end - spaces
  old-end end max dup settle-cursor  caret column-of move-cursor ;

\ Changing the text

: replace-text ( start end addr len -- )  \ Put a string in place of the text between two offsets, if it fits.
  { start end addr len }
  #edited end - start + len + { new-length }  new-length edit-size > if bell exit then
  start move-caret  #edited column-of { old-end }
  edit-buffer end +  edit-buffer start + len +  #edited end -  move
  addr edit-buffer start + len move  new-length to #edited  start len + to caret
  start old-end redraw ;
: delete-to ( offset -- ) caret 2dup min -rot max edit-buffer 0 replace-text ;
: insert-xchar ( xchar -- ) { | w^ bytes } bytes xc!+ bytes - >r  caret caret bytes r> replace-text ;
: recall-line ( index -- )
  { index }
  index 0 earlier-lines $[]# 1+ within 0= if bell exit then
  recalled earlier-lines $[]# = if edited-text new-line-draft $! then  index to recalled
  0 #edited  index earlier-lines $[]# = if new-line-draft $@ else index earlier-lines $[]@ then
  edit-size min -trailing-garbage replace-text ;
: remember-line ( -- )
  #edited 0= ?exit  earlier-lines $[]# if earlier-lines $[]# 1- earlier-lines $[]@ edited-text str= ?exit then
  edited-text earlier-lines $+[]! ;

\ Keys

: plain-edit-key ( x1 -- x2 )  \ The control key that does the same as a special key.
  case
    k-left of ctrl b endof  k-right of ctrl f endof  k-up of ctrl p endof  k-down of ctrl n endof
    k-home of ctrl a endof  k-end of ctrl e endof  k-delete of ctrl d endof  #del of ctrl h endof
    k-left k-ctrl-mask or of 'b' k-alt-mask or endof  k-right k-ctrl-mask or of 'f' k-alt-mask or endof
    dup
  endcase ;
: edit-key ( x -- )
  plain-edit-key case
    ctrl b of caret previous-offset move-caret endof  ctrl f of caret next-offset move-caret endof
    'b' k-alt-mask or of caret word-start move-caret endof  'f' k-alt-mask or of caret word-end move-caret endof
    ctrl a of 0 move-caret endof  ctrl e of #edited move-caret endof
    ctrl h of caret previous-offset delete-to endof  ctrl d of caret next-offset delete-to endof
    ctrl u of 0 delete-to endof  ctrl k of #edited delete-to endof  ctrl w of caret word-start delete-to endof
    ctrl p of recalled 1- recall-line endof  ctrl n of recalled 1+ recall-line endof
    dup bl $110000 within over #tab = or if dup insert-xchar then
  endcase ;
: edit-keys ( -- flag )  \ Edit until Enter, or until the end of input, which gives false.
  begin early-key ?dup 0= if ekey then { pressed }  0 to early-key
    stdin >at-end @  pressed ctrl d = #edited 0= and  or if #edited 0<> exit then
    pressed #cr <> pressed #lf <> and
  while pressed edit-key repeat true ;

: can-edit? ( -- flag )  \ False while the program has redirected the keys or the output.
  line-editor @ 0<>  is-terminal? and  action-of emit ['] plain-emit = and  action-of key ['] plain-key = and
  stdin open? and dup if drop stdin >fd @ %os_is_terminal 0<> then ;
: edit-text ( buffer size len -- u )  \ Let the user edit the first len characters of a buffer.
  { buffer size len }
  buffer to edit-buffer  size 0 max to edit-size  len 0 max edit-size min dup to #edited to caret
  earlier-lines $[]# to recalled  ask-column to first-column  0 0 redraw
  edit-keys  #edited move-caret  cook  if cr remember-line else end-of-input then  #edited ;
: accept-edited ( c-addr +n -- n ) can-edit? if 0 edit-text else 2drop -1 then ;
public

: edit-line ( c-addr n1 n2 -- n3 )  \ The same as accept, starting with the n2 characters that the buffer has already.
  can-edit? if edit-text exit then
  over min { buffer size len } buffer len type  buffer size len /string accept len + ;
