\ Colours and styles of text on a terminal, as in `<a red >fg bold a> attr!`.
\ The interface is that of ansi.fs by the authors of Gforth. The escape sequences are those of ECMA-48.
\
\ Attributes are one cell with three fields of four bits: from the lowest, the styles, the background colour
\ and the foreground colour. A colour of 0 leaves the terminal's own.

0 constant black ( -- colour )
1 constant red ( -- colour )
2 constant green ( -- colour )
3 constant yellow ( -- colour )
4 constant blue ( -- colour )
5 constant magenta ( -- colour )
6 constant cyan ( -- colour )
7 constant white ( -- colour )
9 constant defaultcolor ( -- colour )
magenta constant brown ( -- colour )  \ The name that Gforth 0.7.3 has for colour 5.

%0001 constant bold ( -- attributes )
%0010 constant underline ( -- attributes )
%0100 constant blink ( -- attributes )
%1000 constant invers ( -- attributes )

\ Escape sequences

: esc[ ( -- ) #esc emit  '[' emit ;  \ Begin a control sequence.
: pn ( n -- ) 0 dec.r ;  \ Print its first parameter.
: ;pn ( n -- ) ';' emit pn ;  \ Print a further parameter.

get-current  wordlist >order definitions  \ Words for this file alone.
4 constant background-shift ( -- u )
8 constant foreground-shift ( -- u )
: colour-at ( attributes shift -- colour ) rshift %1111 and ;
: ;colour { colour first-code -- } colour if first-code colour + ;pn then ;
: ;style { wanted code -- } wanted if code ;pn then ;
-1 constant list-start ( -- x )  \ No attributes have this value.
set-current

\ Attributes

: >bg ( colour -- attributes ) background-shift lshift ;
: >fg ( colour -- attributes ) foreground-shift lshift ;
: bg> ( attributes -- colour ) background-shift colour-at ;
: fg> ( attributes -- colour ) foreground-shift colour-at ;
: <a ( -- x attributes ) list-start 0 ;  \ Begin a list of attributes.
: a> ( x attributes1 ... attributesn -- attributes )  \ End the list, and combine them.
  { combined } begin dup list-start <> while combined or to combined repeat  drop combined ;

variable attr ( -- a-addr )  \ Holds the attributes that were set last.
: attr! { attributes -- }  \ Reset the terminal's attributes, and set these.
  attributes attr !
  esc[ 0 pn
  attributes fg> #30 ;colour
  attributes bg> #40 ;colour
  attributes bold and 1 ;style
  attributes underline and 4 ;style
  attributes blink and 5 ;style
  attributes invers and 7 ;style
  'm' emit ;

previous
