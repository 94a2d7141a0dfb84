\ Recognizers. A translation is some items under a token, which is the address of three actions: interpret, compile
\ and postpone. The text interpreter runs `rec-forth` only while that differs from its own list of recognizers.

yielding

: translate: ( xt1 xt2 xt3 "name" -- )  \ Define a translation token with these actions: interpret, compile, postpone.
  create rot , swap , , ;
0 constant translate-none ( -- 0 )  \ What a recognizer gives for a string that it does not know.
: ?rec-found ( translation -- translation ) dup 0= -13 and throw ;  \ Throw -13 for translate-none.
synonym ?found ?rec-found ( x -- x )  \ Throw -13 if x is 0.
: interpreting ( i*x translation -- j*x ) ?rec-found @ execute ;  \ Do what interpreting the translation does.
: compiling ( i*x translation -- j*x ) ?rec-found cell+ @ execute ;  \ Do what compiling the translation does.
: postponing ( i*x translation -- j*x ) ?rec-found 2 cells + @ execute ;  \ Do what postponing the translation does.

private
: built-in-token: ( "kind" "name" -- )  \ Define a token whose actions are those of the text interpreter.
  parse-name save-mem-dict { kind len }
  3 0 do :noname kind lit, len lit, i lit, postpone translate-as postpone ; loop  translate: ;
public

built-in-token: name translate-name ( nt -- translation )  \ A word.
built-in-token: local translate-local ( nt -- translation )  \ A local.
built-in-token: cell translate-cell ( x -- translation )  \ A literal cell.
built-in-token: dcell translate-dcell ( xd -- translation )  \ A literal double.
built-in-token: float translate-float ( -- translation ) ( F: r -- )  \ A literal float.
built-in-token: complex translate-complex ( -- translation ) ( F: r1 r2 -- )  \ A literal complex number.
built-in-token: scan scan-translate-string ( c-addr u -- translation )  \ A string from its opening quote, which may go on in the input.
built-in-token: env translate-env ( c-addr u -- translation )  \ The value of this environment variable.
built-in-token: to translate-to ( u xt -- translation )  \ Entry u of a to-table:, for a value, a local or a deferred word.
' save-mem  ' slit,  [: slit, postpone slit, ;] translate: translate-string ( c-addr u -- translation )  \ A literal string.
: translate-name? ( token -- flag ) dup translate-name = swap translate-local = or ;  \ True for a word or a local.

\ The built-in recognizers

private
true value dot-is-double? ( -- flag )
: unmarked-dot? ( c-addr u -- flag )  \ Whether it has a point, and no prefix for its base.
  2dup '.' scan nip 0<> -rot  '-' skip drop c@ >r s" #$%&'" r> scan nip 0= and ;
public

: rec-none ( c-addr u -- translation ) 2drop translate-none ;  \ Recognize nothing.
: rec-name ( c-addr u -- translation ) s" name" recognize-as ;  \ Recognize a local, or a word in the search order.
: rec-local ( c-addr u -- translation ) [: dup translate-local = ;] ['] rec-name rec-filter ;  \ Recognize a local.
: rec-scope ( c-addr u -- translation ) s" scope" recognize-as ;  \ Recognize vocabulary:name.
: rec-number ( c-addr u -- translation )  \ Recognize an integer or a character.
  dot-is-double? 0= if 2dup unmarked-dot? if rec-none exit then then  s" number" recognize-as ;
: rec-float ( c-addr u -- translation ) s" float" recognize-as ;  \ Recognize a float: 1e3, 1.5 or 1k5.
: rec-complex ( c-addr u -- translation ) s" complex" recognize-as ;  \ Recognize a complex number: 1e+2ei.
: rec-string ( c-addr u -- translation ) s" string" recognize-as ;  \ Recognize the start of a string in quotes.
: rec-to ( c-addr u -- translation ) s" to" recognize-as ;  \ Recognize ->name, +>name, @>name, =>name and '>name.
: rec-dtick ( c-addr u -- translation ) s" dtick" recognize-as ;  \ Recognize two backquotes and a name, for its name token.
: rec-tick ( c-addr u -- translation ) s" tick" recognize-as ;  \ Recognize a backquote and a name, for its execution token.
: rec-body ( c-addr u -- translation ) s" body" recognize-as ;  \ Recognize <name> and <name+offset>, for an address in its body.
: rec-env ( c-addr u -- translation ) s" env" recognize-as ;  \ Recognize ${NAME}, for an environment variable.
: rec-meta ( c-addr u -- translation ) s" meta" recognize-as ;  \ Recognize x?text as rec-x does the text.

\ Sequences. The body of one is a stack, whose top is tried first, and then a cell that marks it as a sequence.

private
: ask ( c-addr u xt|wid -- i*x token )
  dup sealed? if find-name-in dup if translate-name then else execute then ;
: ask-each ( c-addr u stack -- i*x token )
  { addr len stack } stack stack# 0 ?do addr len stack $@ + i 1+ cells - @ ask ?dup if unloop exit then loop translate-none ;
: sequence>stack ( xt|stack -- stack )  \ In Gforth a token is also its body, so programs pass either.
  begin dup token? while drop defer@ repeat if >body then ;
public

: rec-sequence: ( xtu ... xt1 u "name" -- )  \ Define a recognizer that tries these in turn, from xt1.
  create  ['] ask-each set-does>  here 0 , latestxt sequence-mark ,  set-stack ;
: get-recs ( xt -- xtu ... xt1 u ) sequence>stack get-stack ;  \ The recognizers of a sequence, with the first on top.
: set-recs ( xtu ... xt1 u xt -- ) sequence>stack set-stack ;  \ Replace the recognizers of a sequence.

private
default-recs rec-sequence: unchanged-recs ( c-addr u -- translation )
public

default-recs rec-sequence: rec-default ( c-addr u -- translation )  \ The sequence that rec-forth runs at first.
  expose-recognizers
defer rec-forth ( c-addr u -- translation )  \ The recognizer of the text interpreter.
  ' rec-default latestxt defer!
' rec-default drop  ' dot-is-double? alias .-is-dcell? ( -- flag )  \ A value; if it is false, 1.5 is a float and not a double.

private
: changed-recognizer ( -- xt | 0 )
  ['] rec-default >body $@  ['] unchanged-recs >body $@ str=
  action-of rec-forth ['] rec-default = and  dot-is-double? 0<> and  0= ['] rec-forth and ;
: recs, ( xt -- ) dup ,  >body $@ longstring, ;  \ Append a sequence and its recognizers to data space.
: restore-recs ( a-addr1 -- a-addr2 ) { saved } saved 2 th saved 1 th@  2dup saved @ >body $!  + ;  \ Undo changes since `recs,`.
: recognizers, ( -- )  \ Append the recognizers of the text interpreter to the body of a marker.
  action-of rec-forth dup ,  ['] rec-default recs,  dup sequence? if recs, else drop then ;
: restore-recognizers ( a-addr -- )  \ Go back to those, as the marker may have removed newer ones.
  @+ dup is rec-forth  swap restore-recs  swap sequence? if restore-recs then drop ;
: .recognizer ( xt -- )
  dup >name ?dup if id. else ." <noname> " then
  begin dup token? nip while defer@ repeat
  dup sequence? if ." ( " get-recs 0 ?do recurse loop ." ) " else drop then ;
public

: recs ( -- ) ['] rec-forth get-recs 0 ?do .recognizer loop ;  \ Print the recognizers of the text interpreter, in order.
: rec-filter ( c-addr u filter-xt xt -- translation )  \ What the recognizer xt gives, if the filter accepts that.
  { addr len xt: filter xt: recognizer }  depth fdepth { cells floats }  addr len recognizer filter ?exit
  depth cells ?do drop loop  fdepth floats ?do fdrop loop  translate-none ;
: rec-forth-nt? ( c-addr u -- nt | 0 )  \ The word that the text interpreter takes the string for.
  [: dup translate-name = ;] ['] rec-forth rec-filter dup if drop then ;
: set-rec-forth ( xt -- ) is rec-forth ;  \ Make xt the recognizer of the text interpreter.

\ The older interface

synonym rectype: translate: ( xt1 xt2 xt3 "name" -- )  \ The same as translate:.
: rectype ( xt1 xt2 xt3 -- token ) align here >r rot , swap , , r> ;  \ Make a translation token that has no name.
: rectype>int ( token -- xt ) ?rec-found @ ;  \ The action that interprets.
: rectype>comp ( token -- xt ) ?rec-found cell+ @ ;  \ The action that compiles.
: rectype>post ( token -- xt ) ?rec-found 2 cells + @ ;  \ The action that postpones.
synonym rectype-null translate-none ( -- 0 )  \ The same as translate-none.
synonym rectype-nt translate-name ( nt -- translation )  \ The same as translate-name.
synonym rectype-word translate-name ( nt -- translation )  \ The same as translate-name.
synonym translate-word translate-name ( nt -- translation )  \ The same as translate-name.
synonym rectype-num translate-cell ( x -- translation )  \ The same as translate-cell.
synonym rectype-dnum translate-dcell ( xd -- translation )  \ The same as translate-dcell.
synonym rectype-float translate-float ( -- translation ) ( F: r -- )  \ The same as translate-float.
synonym rectype-string translate-string ( c-addr u -- translation )  \ The same as translate-string.
synonym rectype-env translate-env ( c-addr u -- translation )  \ The same as translate-env.
synonym rectype-to translate-to ( u xt -- translation )  \ The same as translate-to.
synonym forth-recognize rec-forth ( c-addr u -- translation )  \ The same as rec-forth.
: recognize ( c-addr u stack -- i*x token ) sequence>stack ask-each ;  \ Try the recognizers of a stack or a sequence.
: get-recognizers ( -- xtu ... xt1 u ) ['] rec-forth get-recs ;  \ The recognizers of the text interpreter.
: set-recognizers ( xtu ... xt1 u -- ) ['] rec-forth set-recs ;  \ Replace the recognizers of the text interpreter.

private
: stack>sequence ( xt|stack -- xt )  \ For a stack that is not the body of a sequence, this makes one with a copy.
  dup token? drop ?exit  dup body> sequence? if body> else get-stack noname rec-sequence: latestxt then ;
public

: forth-recognizer ( -- stack ) ['] rec-forth sequence>stack ;  \ A value: the recognizers of the text interpreter.
  [: drop stack>sequence is rec-forth ;] ' n/a set-assigners
