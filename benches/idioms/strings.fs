\ The String, Extended-Character and Memory-Allocation word sets, string variables and regular expressions.
: text ( -- c-addr u ) s" the quick brown fox jumps over the lazy dog   " ;
: wide ( -- c-addr u ) s" größer als π, 日本語 und so weiter" ;
create out 256 allot

\ compare: 3800000 rounds give 1425000
: main ( n -- x ) 0 swap 0 do text 2dup i 7 and /string compare - text text str= - loop ;

\ search: 260000 rounds give 13780000
: main ( n -- x ) 0 swap 0 do text s" lazy" search drop nip + text s" q" search drop nip + loop ;

\ scan-skip: 1700000 rounds give 15300000
: main ( n -- x ) 0 swap 0 do text -trailing begin bl scan bl skip rot 1+ -rot dup 0= until 2drop loop ;

\ ignore-case: 2900000 rounds give 2900000
: main ( n -- x ) 0 swap 0 do text s" THE QUICK BROWN FOX JUMPS OVER THE LAZY CAT" capscompare + loop ;

\ substitute: 220000 rounds give 5060000
: main ( n -- x ) s" world" s" who" replaces  0 swap 0 do s" hello %who%, 100%% sure" out 256 substitute + nip + loop ;

\ place: 4000000 rounds give 196000000
: main ( n -- x ) 0 swap 0 do s" abc" out place text out +place out c@ + loop ;

\ xchar-decode: 130000 rounds give 11909170000
: main ( n -- x ) 0 swap 0 do wide bounds begin 2dup u> while xc@+ >r rot r> + -rot repeat 2drop loop ;

\ xchar-encode: 4000000 rounds give 1012533120
: main ( n -- x ) 0 swap 0 do i $3fff and out 256 xc!+? drop nip + loop ;

\ xchar-step: 330000 rounds give 13200000
: main ( n -- x ) 0 swap 0 do wide nip + wide begin +x/string dup 0= until 2drop loop ;

\ allocate-free: 3300000 rounds give 5444998350000
: main ( n -- x ) 0 swap 0 do i 255 and 8 + allocate throw i over ! dup @ rot + swap free throw loop ;

\ allocate-list: 1100000 rounds give 1100000
: main ( n -- x ) 0 swap 0 do 2 cells allocate throw tuck ! loop
  0 swap begin ?dup while dup @ swap free throw swap 1+ swap repeat ;

\ resize: 3300 rounds give 3296700
: main ( n -- x ) 0 swap 0 do 8 allocate throw  1000 1 do i 64 * resize throw i over ! loop dup @ rot + swap free throw loop ;

\ allocate-large: 17 rounds give 136
: main ( n -- x ) 0 swap 0 do 20000000 allocate throw dup 20000000 i fill dup 12345 + c@ rot + swap free throw loop ;

\ allocate-fill: 24000000 rounds give 23999999
: main ( n -- x ) dup cells allocate throw { n block } n 0 do i block i cells + ! loop block n 1- cells + @ ;

\ allocate-sparse: 21000 rounds give 220489500
: main ( n -- x ) 0 swap 0 do 1000000 allocate throw i over ! @ + loop ;

\ string-store: 5700000 rounds give 219450000
variable name
: main ( n -- x ) 0 swap 0 do text i 15 and /string name $! name $@len + loop ;

\ string-append: 2900000 rounds give 7431170640
variable log
: main ( n -- x ) 0 swap 0 do i 1023 and 0= if log $free then s" word" log $+! bl log c$+! log $@len + loop ;

\ string-edit: 810000 rounds give 41310000
variable line
: main ( n -- x ) text line $!  0 swap 0 do s" very " line 4 $ins line $@len + line 4 5 $del loop ;

\ string-array: 2000000 rounds give 92000000
variable list
: main ( n -- x ) 0 swap 0 do text i 63 and list $[]! i 31 and list $[]@ nip + loop ;

\ string-split: 1200000 rounds give 42000000
variable line
: main ( n -- x ) text -trailing line $!  0 swap 0 do line bl [: nip + ;] $iter loop ;

\ string-capture: 310000 rounds give 3608890
: main ( n -- x ) 0 swap 0 do i [: ." item " . ;] $tmp nip + loop ;

\ string-join: 1500000 rounds give 82500000
: main ( n -- x ) 0 swap 0 do text s" and more" s+ s" !" append swap free throw + loop ;

\ regexp-match: 810000 rounds give 1620000
require regexp.fs
: date? ( c-addr u -- flag ) (( \( {++ \d ++} \) ` - \( {++ \d ++} \) ` - {++ \d ++} \s )) ;
: main ( n -- x ) 0 swap 0 do s" 2026-12-21 rest" date? if \2 nip + then loop ;

\ regexp-search: 96000 rounds give 96000
require regexp.fs
: animal? ( c-addr u -- flag ) (( // \( {{ =" cat" || =" dog" }} \) )) ;
: main ( n -- x ) 0 swap 0 do text animal? - loop ;
