\ Regular expressions, written as Forth words between (( and )). The interface is that of regexp.fs by
\ Bernd Paysan, as Gforth's manual describes it.
\
\ A pattern is compiled into the definition that holds it, and has the current position on top of the stack.
\ It is the body of a counted loop that never repeats, so any code in it can fail with leave or ?leave.
\ Wherever there is another way to go on, the pattern pushes a choice point: a position, and a tag that names
\ the place to resume. The code after the loop pops the newest choice point and branches to that place.

\ Character classes

0 value cur-class ( -- class )  \ The class that was defined last. A class has a byte for each character.

get-current  wordlist >order definitions  \ Words for this file alone.
#256 constant /class ( -- u )
: member ( char -- c-addr ) $ff and cur-class + ;
dup set-current

: charclass ( "name" -- ) create  here to cur-class  /class allot  cur-class /class erase ;  \ Define an empty class.
: +char ( char -- ) 1 swap member c! ;  \ Add a character to the current class.
: -char ( char -- ) 0 swap member c! ;  \ Remove one.
: ..char ( first last -- ) 1+ swap +do i +char loop ;  \ Add a range.
: +chars ( c-addr u -- ) bounds ?do i c@ +char loop ;  \ Add each character of the string.
: +class { class -- } /class 0 do class i + c@ if i +char then loop ;  \ Add the members of another class.
: -class { class -- } /class 0 do class i + c@ if i -char then loop ;  \ Remove them.

charclass digit   '0' '9' ..char  \ The class of the decimal digits.
charclass blanks  0 bl ..char  \ The class of the space and the control characters.
charclass letter  'a' 'z' ..char  'A' 'Z' ..char  \ The class of the ASCII letters.
charclass any     0 $ff ..char  #lf -char  \ The class of all but the line feed.

\ The subject

uvalue start$ ( -- c-addr )  \ The start of the string that is being matched.
uvalue end$ ( -- c-addr )  \ Its end.
uvalue last$ ( -- c-addr )  \ Where the last successful match ended.
: \0 ( -- c-addr u ) start$ end$ over - ;  \ The whole string.
: rest$ ( c-addr -- c-addr u ) end$ over - ;  \ The string from this position on.
: char? ( c-addr1 class -- c-addr2 flag ) swap count rot + c@ 0<> ;  \ Take a character, and test it.

definitions

\ Choice points at run time. The stack is on the heap, and grows upwards.

2 cells constant /choice ( -- u )
#64 /choice * constant first-capacity ( -- u )
uvalue choices ( -- a-addr )
uvalue choices-top ( -- a-addr )
uvalue choices-limit ( -- a-addr )

: grow-choices ( -- )
  choices-top choices - { used }  used 2* first-capacity max { capacity }
  choices capacity resize throw to choices
  choices used + to choices-top  choices capacity + to choices-limit ;
: push-choice ( position tag -- )
  choices-top choices-limit = if grow-choices then
  choices-top dup /choice + to choices-top  2! ;
: pop-choice ( -- position tag ) choices-top /choice - dup to choices-top 2@ ;
: choices? ( -- flag ) choices-top choices <> ;
: drop-choices ( -- ) choices to choices-top ;

\ Each round of a loop starts by pushing the loop's tag, or its negation if there is nothing to resume.
: advanced? { position tag -- flag }  \ Whether this round has matched any text. A loop ends once one has not.
  choices-top begin dup choices <> while
    /choice - dup @ abs tag = if cell+ @ position <> exit then
  repeat  drop false ;

user result ( -- $addr )
user former-result ( -- $addr )  \ Keeps a result that is now the subject.
uvalue owner ( -- task )  \ Whose blocks these are. A new task starts with the addresses of its maker's.
: own-blocks ( -- ) up@ to owner  0 to choices  0 to choices-limit  result off  former-result off ;

: begin-match ( c-addr u -- position ) owner up@ <> if own-blocks then  over + to end$  dup to start$  drop-choices ;
: matched ( position -- true ) to last$  drop-choices  true ;
: at-end? ( position -- position flag ) dup end$ u>= ;
: next-is? ( position char -- position flag ) >r at-end? if false else dup c@ r@ = then rdrop ;
: skip-string { position addr len -- position' flag }
  position len +  end$ position - len < if false else position len addr len str= then ;

\ Groups

#32 constant max-groups ( -- u )
max-groups 2* cells uallot constant groups-offset ( -- u )
: groups ( -- a-addr ) up@ groups-offset + ;
: group-start ( index -- a-addr ) 2* cells groups + ;
: group-end ( index -- a-addr ) group-start cell+ ;
: group ( index -- c-addr u ) dup group-start @  swap group-end @ over - 0 max ;

\ Replacement

uvalue uncopied ( -- c-addr )  \ The subject is in the result up to here.
uvalue region ( -- c-addr )  \ The start of the text to replace.

: begin-result ( -- )
  start$ result $@ bounds swap within if result @ former-result !@ result ! then
  s" " result $!  start$ to uncopied ;
: copy-up-to ( position -- ) uncopied tuck - 0 max result $+! ;
: end-result ( -- c-addr u ) end$ copy-up-to  result $@ ;
: commit ( position -- position )  \ Keep only the search's choice point, and move it past the match.
  choices? if  dup 1- choices cell+ @ umax choices cell+ !  choices /choice + to choices-top  then ;

\ The state of the compiler

3 cells constant /dest ( -- u )
variable resumptions ( -- $addr )  \ For each place to resume, its dest and then its tag.
0 value last-tag ( -- n )
0 value group-count ( -- u )
0 value loop-depth ( -- u )
false value replacing? ( -- flag )

: new-tag ( -- tag ) last-tag 1+ dup to last-tag ;
: resume-here { tag -- }  \ Make this the place where choice points with the tag resume.
  postpone begin  { w^ dest3 } { w^ dest2 } { w^ dest1 }  tag { w^ tag-cell }
  dest1 cell resumptions $+!  dest2 cell resumptions $+!  dest3 cell resumptions $+!
  tag-cell cell resumptions $+! ;
: dispatch, ( -- )  \ Compile ( position tag -- ), which goes on only if no place has the tag.
  resumptions $@ bounds ?do
    ]] dup [[ i /dest + @ lit, ]] = if drop [[  i @ i cell+ @ i 2 cells + @  ]] again then [[
  /dest cell+ +loop  postpone 2drop ;
: choice, ( tag -- ) postpone dup lit, postpone push-choice ;
: advanced?, ( tag -- ) postpone dup lit, postpone advanced? ;

\ Each bracket leaves its kind on top of what it keeps on the stack.
-1 constant pattern-kind ( -- kind )
-2 constant greedy-kind ( -- kind )
-3 constant lazy-star-kind ( -- kind )
-4 constant lazy-plus-kind ( -- kind )
-5 constant alternatives-kind ( -- kind )
-6 constant group-kind ( -- kind )
: closes ( kind1 kind2 -- ) <> abort" the brackets of this regular expression do not match" ;
: open-loop ( -- tag ) loop-depth 1+ to loop-depth  new-tag ;
: close-loop ( kind1 kind2 -- ) closes  loop-depth 1- to loop-depth ;

: user-address, ( a-addr -- ) up@ - lit, ]] up@ + [[ ;  \ Compile the same place in the user area of whichever task runs.
: capture, { slot -- }  \ Compile a store of the position. In a loop, backtracking brings back the round before.
  loop-depth if
    new-tag { tag }
    ]] ahead [[  tag resume-here  ]] dup [[ slot user-address, ]] ! leave then [[
    slot user-address, postpone @  tag lit, postpone push-choice
  then
  postpone dup slot user-address, postpone ! ;

set-current

\ Patterns

: (( ( c-addr u -- position )  \ Begin a pattern, which must match at the start of the string.
  resumptions $free  0 to last-tag  0 to group-count  0 to loop-depth  false to replacing?
  ]] begin-match 0 0 do [[  pattern-kind ; immediate compile-only
: )) ( position -- flag )  \ End it.
  pattern-kind closes
  ]] unloop matched ahead [[ 1 cs-roll ]] loop drop [[
  \ The places to resume are inside the loop, so they expect its two cells on the return stack.
  ]] 0 0 2>r begin choices? while pop-choice [[ dispatch, ]] repeat 2rdrop false then [[ ; immediate compile-only

: c? ( position1 class -- position2 )  \ Match a member of the class.
  ]] swap at-end? if nip leave then swap char? 0= ?leave [[ ; immediate compile-only
: -c? ( position1 class -- position2 )  \ Match any other character.
  ]] swap at-end? if nip leave then swap char? ?leave [[ ; immediate compile-only
: \d ( position1 -- position2 ) ]] digit c? [[ ; immediate compile-only  \ Match a digit.
: \s ( position1 -- position2 ) ]] blanks c? [[ ; immediate compile-only  \ Match a space or a control character.
: .? ( position1 -- position2 ) ]] any c? [[ ; immediate compile-only  \ Match anything but a line feed.
: -\d ( position1 -- position2 ) ]] digit -c? [[ ; immediate compile-only  \ Match anything but a digit.
: -\s ( position1 -- position2 ) ]] blanks -c? [[ ; immediate compile-only  \ Match anything but a blank.
: ` ( position1 "char" -- position2 )  \ Match the character.
  ]] at-end? ?leave count [[ char lit, ]] <> ?leave [[ ; immediate compile-only
: -` ( position1 "char" -- position2 )  \ Match any other.
  ]] at-end? ?leave count [[ char lit, ]] = ?leave [[ ; immediate compile-only
: `? ( position1 "char" -- position2 )  \ Take the character if it is next. Backtracking does not give it back.
  char lit, ]] next-is? - [[ ; immediate compile-only
: \^ ( position -- position ) ]] dup start$ <> ?leave [[ ; immediate compile-only  \ Match at the start of the string.
: \$ ( position -- position ) ]] at-end? 0= ?leave [[ ; immediate compile-only  \ Match at its end.
: str=? ( position1 c-addr u -- position2 ) ]] skip-string 0= ?leave [[ ; immediate compile-only  \ Match the string.
: =" ( position1 "text" -- position2 )  \ Match the text up to the next quote.
  '"' parse bounds ?do
    ]] at-end? ?leave count [[ i c@ lit, ]] <> ?leave [[
  loop ; immediate compile-only

: {** ( position -- position )  \ Begin what is repeated as often as possible, or not at all.
  open-loop { tag }  postpone begin  tag choice,  tag  true greedy-kind ; immediate compile-only
: {++ ( position -- position )  \ Begin what is repeated as often as possible, and at least once.
  open-loop { tag }  tag negate choice,  postpone begin  tag  false greedy-kind ; immediate compile-only
: **} ( position -- position )  \ End it.
  greedy-kind close-loop { tag optional? }
  tag advanced?,  postpone while  optional? 0= if tag choice, then  postpone repeat
  tag resume-here ; immediate compile-only
: ++} ( position -- position ) postpone **} ; immediate compile-only  \ End it.

: {* ( position -- position )  \ Begin what is repeated as seldom as possible, or not at all.
  open-loop { tag }  postpone ahead  tag resume-here  tag negate choice,  tag lazy-star-kind ; immediate compile-only
: *} ( position -- position )  \ End it.
  lazy-star-kind close-loop { tag }  tag advanced?, ]] 0= ?leave then [[  tag choice, ; immediate compile-only
: {+ ( position -- position )  \ Begin what is repeated as seldom as possible, but at least once.
  open-loop { tag }  tag resume-here  tag negate choice,  tag lazy-plus-kind ; immediate compile-only
: +} ( position -- position )  \ End it.
  lazy-plus-kind close-loop { tag }  tag advanced?, postpone if  tag choice,  postpone then ; immediate compile-only
: // ( position1 -- position2 )  \ Skip as little as possible, so as to search for what follows.
  new-tag { tag }
  postpone ahead  tag resume-here  ]] at-end? ?leave 1+ then [[  tag choice, ; immediate compile-only

\ While alternatives are compiled, the stack has an orig for each that has ended, and then: their number, the
\ count of groups before the first, the greatest count after any, and the tag of the next.
: {{ ( position -- position )  \ Begin alternatives. Each numbers its groups from the same start.
  0 group-count dup  new-tag dup choice,  alternatives-kind ; immediate compile-only
: || ( position -- position )  \ Begin the next alternative.
  alternatives-kind closes { ended groups-before most-groups tag }
  postpone ahead  tag resume-here
  ended 1+  groups-before  most-groups group-count max  new-tag dup choice,  alternatives-kind
  groups-before to group-count ; immediate compile-only
: }} ( i*x -- )  \ End the alternatives.
  alternatives-kind closes { ended groups-before most-groups tag }
  most-groups group-count max to group-count  ended 0 ?do postpone then loop ; immediate compile-only

: \( ( position -- position )  \ Begin a group, whose text \1 and its kin give.
  group-count max-groups = abort" this regular expression has too many groups"
  group-count  dup 1+ to group-count  dup >r group-start capture,  r> group-kind ; immediate compile-only
: \) ( position -- position ) group-kind closes  group-end capture, ; immediate compile-only  \ End it.
: \: ( index "name" -- )  \ Define a word that gives the text of a group. The first has index 0.
  dup max-groups u>= abort" there is no such group"  >r : r> lit, ]] group ; [[ ;
0 \: \1  1 \: \2  2 \: \3  3 \: \4  4 \: \5  5 \: \6  6 \: \7  7 \: \8  8 \: \9

\ Search and replace

: s>> ( position -- position ) dup to region ;  \ Begin the text to replace.
: s// ( c-addr u -- position )  \ Begin a pattern to search for and replace.
  postpone ((  true to replacing?  ]] begin-result // s>> [[ ; immediate compile-only
: >> ( position -- position )  \ End the text to replace. After this, failure searches on from here.
  replacing? if postpone commit then ; immediate compile-only
: << ( position c-addr u -- position )  \ Put the string in its place.
  region copy-up-to  result $+!  dup to uncopied  s>> ;
: <<" ( position "text" -- position ) postpone s" postpone << ; immediate compile-only  \ The same, with this text.
: //s ( position -- c-addr u )  \ End the pattern, and give the new string. It lasts until the next replacement.
  ]] )) drop end-result [[ ; immediate compile-only
: //o ( position c-addr1 u1 -- c-addr2 u2 ) ]] << //s [[ ; immediate compile-only  \ Replace the first match.
: //g ( position c-addr1 u1 -- c-addr2 u2 ) ]] << leave //s [[ ; immediate compile-only  \ Replace every match.

: fork ( -- )  \ Throws, as backtracking does not use the return stack.
  true abort" FORK and JOIN are not available, as backtracking does not use the return stack" ; immediate compile-only

previous
