\ Colours and other attributes of text on a terminal, as in `<a red >fg bold a> attr!`.

0 constant black  1 constant red  2 constant green  3 constant yellow
4 constant blue  5 constant magenta  6 constant cyan  7 constant white
magenta constant brown  9 constant defaultcolor
1 constant bold  2 constant underline  4 constant blink  8 constant invers

: >bg ( colour -- attributes ) 4 lshift ;
: >fg ( colour -- attributes ) 8 lshift ;
: bg> ( attributes -- colour ) 4 rshift 15 and ;
: fg> ( attributes -- colour ) 8 rshift 15 and ;
: <a ( -- -1 0 ) -1 0 ;
: a> ( -1 attributes1 ... attributesn -- attributes ) begin over -1 <> while or repeat nip ;

: esc[ ( -- ) #esc emit '[' emit ;
: pn ( n -- ) 0 dec.r ;
: ;pn ( n -- ) ';' emit pn ;

variable attr ( -- a-addr )  \ Holds the attributes that were set last.
: attr! { attributes -- }
  attributes attr !  esc[ 0 pn
  attributes fg> ?dup if 30 + ;pn then
  attributes bg> ?dup if 40 + ;pn then
  attributes bold and if 1 ;pn then
  attributes underline and if 4 ;pn then
  attributes blink and if 5 ;pn then
  attributes invers and if 7 ;pn then
  'm' emit ;
