\ Substitution in strings.

private
: substitution ( c-addr u -- a-addr | 0 )  \ The pair that holds the text for this name.
  2>r substitutions begin @ dup while dup cell+ 2@ 2r@ same-name? until 3 cells + then 2rdrop ;
: new-substitution ( c-addr u -- a-addr )
  save-mem 5 cells allocate throw >r  r@ cell+ 2!  substitutions @ r@ !  r@ substitutions !
  r> 3 cells + 0 0 2 pick 2! ;
: next-piece { addr len -- c-addr u used n }  \ What the start of a text stands for; n is 1 for a substitution.
  addr c@ '%' <> if addr len 2dup '%' scan nip - dup 0 exit then
  addr len 1 /string '%' scan 0= if drop addr len len 0 exit then
  addr - 1+ { used }
  used 2 = if addr 1 2 0 exit then
  addr 1+ used 2 - substitution ?dup if 2@ used 1 else addr used used 0 then ;
public

: replaces ( c-addr1 u1 c-addr2 u2 -- )  \ Make text 1 what substitute puts for name 2 between percent signs.
  2dup '%' scan nip if -79 throw then
  2swap save-mem 2swap 2dup substitution ?dup if nip nip else new-substitution then
  dup cell+ @ free throw 2! ;
: substitute ( c-addr1 u1 c-addr2 u2 -- c-addr2 u3 n )  \ Copy text 1 to buffer 2 with n substitutions; n is -78 if it fails.
  { addr len out room | got found }
  addr out room overlap? out addr len overlap? or if out 0 -78 exit then
  begin len while
    addr len next-piece +to found  dup +to addr negate +to len
    dup room got - u> if 2drop out got -78 exit then
    tuck out got + swap move +to got
  repeat out got found ;
: unescape ( c-addr1 u1 c-addr2 -- c-addr2 u2 )  \ Copy a text with each percent sign doubled.
  dup 2swap bounds ?do i c@ '%' = if '%' over c! 1+ then i c@ over c! 1+ loop over - ;
