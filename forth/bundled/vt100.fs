\ Moving the cursor of a terminal. The interface is that of vt100.fs by the authors of Gforth. The escape
\ sequences are those of ECMA-48.

warnings @  warnings off

\ Building a control sequence in pictured output, from its end

: #n ( u -- ) [: 0 #s 2drop ;] #10 base-execute ;  \ Hold its first parameter.
: #n; ( u -- ) #n ';' hold ;  \ Hold a further parameter.

: vt100-at-xy ( column row -- ) esc[ 1+ pn 1+ ;pn 'H' emit ;
: vt100-at-deltaxy { right down -- }  \ Move the cursor from where it is.
  right if esc[ right abs pn  'D' 'C' right 0< select emit then
  down if esc[ down abs pn  'A' 'B' down 0< select emit then ;
: vt100-page ( -- ) esc[ 2 pn 'J' emit  0 0 vt100-at-xy ;

warnings !
