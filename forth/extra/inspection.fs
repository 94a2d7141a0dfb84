\ Looking at words, at the source that is being interpreted, and at the system.

yielding

: name-see ( nt -- ) xt-see ;  \ The same as see, for a name token.
synonym simple-see see ( "name" -- )  \ The same as see.
synonym xt-simple-see xt-see ( xt -- )  \ The same as xt-see.

defer mword-match ( c-addr1 u1 c-addr2 u2 -- flag ) ' mword-search-match is mword-match  \ Whether mwords shows name 1 for pattern 2.
: mword-search-match ( c-addr1 u1 c-addr2 u2 -- flag ) capssearch nip nip ;  \ True if string 1 contains string 2, whatever the case.
synonym mword-filename-match filename-match ( c-addr1 u1 c-addr2 u2 -- flag )  \ The same as filename-match.
: mwords ( "pattern" -- )  \ Print the names that match, oldest first, of the word list that is searched first.
  parse-name { d: pattern | w^ tokens }
  tokens [: over >stack true ;] first-searched traverse-wordlist drop
  cr 0 begin tokens stack> ?dup while
    dup name>string pattern dup if mword-match else 2drop 2drop true then if list-name then drop
  repeat drop  tokens $free ;
: .unresolved ( -- )  \ Print on standard error the names from forward that have no definition yet.
  [: 0 begin dup unresolved-forward# ?dup while cr id. ." is unresolved" 1+ repeat drop ;] stderr outfile-execute ;

\ Traces

: debug-fid ( -- fileid ) stderr ;  \ Where ~~ prints.
: ~~1bt ( -- ) ]] once ~~ then [[ ; immediate compile-only  \ The same as ~~, the first time only.
private
: trace-word ( a-addr -- ) body> name>string trace ;  \ Print the name of the word with this body, and the stack.
public
: ~~variable ( "name" -- )  \ Define a variable that prints its name, its contents and the stack when it is used.
  variable [: dup >r @ r@ trace-word drop r> ;] set-does> ;
: ~~value ( x "name" -- )  \ Define a value that prints its name and the stack when it is changed.
  create ,  ['] @ set-does>  [: >r r@ trace-word r> ! ;] [: >r r@ trace-word r> +! ;] set-assigners ;
: nocov[ ( -- ) ; immediate  \ Does nothing: there is no measure of coverage to suspend.
: ]nocov ( -- ) ; immediate  \ Does nothing: there is no measure of coverage to resume.

\ The source

synonym (name) parse-name ( "name" -- c-addr u )  \ The same as parse-name.
: name-too-short? ( c-addr u -- c-addr u ) dup 0= -16 and throw ;  \ Throw if the name is empty.
: name-too-long? ( c-addr u -- c-addr u ) ;  \ Does nothing: a name may have any length.
private
: parsed-name ( -- c-addr u )  \ The last name in the part of the line that has been parsed.
  source >in @ umin  begin dup while 2dup + 1- c@ bl <= while 1- repeat then
  2dup begin dup while 2dup + 1- c@ bl > while 1- repeat then nip /string ;
public
: input-error-data ( -- c-addr1 u1 c-addr2 u2 n c-addr3 u3 )  \ The line, the name last parsed in it, its number and its file.
  source parsed-name  source-id -1 = if -1 s" *evaluated string*" else sourceline# sourcefilename then ;
: .error-line ( c-addr1 u1 c-addr2 u2 -- )  \ Print line 1, with its part 2 marked.
  { line len part part-len }  part line - len umin { before }
  line len before /string part-len umin { d: marked }
  line before type  ." >>>" marked type ." <<<"  line len before marked nip + /string type ;
: #line ( "u" "ccc<eol>" -- )  \ Make u the sourceline# of the next line. Messages still give the true place.
  needed-name ['] s>number? 10 base-execute 0= if s" a line number must follow" -24 about throw then
  drop 1- set-line-number  postpone \ ;
: #loc ( u-line u-column "file" -- ) 2drop parse-name 2drop ;  \ Does nothing: a word's place is where it is defined.
: execute-parsing-named-file ( i*x fileid c-addr u xt -- j*x )  \ The same as execute-parsing-file, with a name for the file.
  { file d: name xt } file open? if name >c-string name nip file >path dup 2@ drop free throw 2! then
  file xt execute-parsing-file ;

\ The system

: $has? ( c-addr u -- i*x | false ) environment? 0= if false then ;  \ The answer of environment?, or false if there is none.
: has? ( "name" -- i*x | false ) parse-name $has? ; immediate  \ The answer of environment? for name, or false.
: e? ( "name" -- i*x )  \ The answer of environment? for name, which must have one.
  parse-name environment? 0= abort" environment? has no answer to this" ; immediate
: version-string ( -- c-addr u )  \ The version of the Gforth that Firth behaves as, or else that of Firth.
  s" gforth" environment? 0= if s" firth" environment? drop then ;
synonym usable-dictionary-end dictionary-end ( -- addr )  \ The same as dictionary-end.
synonym normal-dp dp ( -- a-addr )  \ The same as dp.
: forthstart ( -- addr ) %data-start @ ;  \ The start of data space.
synonym holdptr hold-start ( -- a-addr )  \ Holds the start of the pictured output.
synonym holdend hold-end ( -- a-addr )  \ Holds the end of the pictured output.
synonym holdbuf hold-area ( -- c-addr )  \ The start of the buffer for pictured output.
synonym holdbuf-end hold-limit ( -- c-addr )  \ The end of the buffer for pictured output.
synonym chars/block block-size ( -- u )  \ The characters in a block.
synonym offset block-offset ( -- a-addr )  \ The same as block-offset.
synonym flash! ! ( x a-addr -- )  \ The same as !.
synonym flashc! c! ( char c-addr -- )  \ The same as c!.
defer 'cold ( -- ) ' noop is 'cold  \ Never run: it is for Gforth's images.
variable leave-sp ( -- a-addr )  \ Unused. Programs with their own leave reset it, as Gforth keeps its pending ones there.
