\ Cells in two dimensions: the shortest paths between 100 places, by Floyd and Warshall, SIZE times.
include ./common.fs

100 constant #places
create distances  #places dup * cells allot

: distance ( from to -- a-addr )  swap #places * + cells distances + ;

: roads ( -- )  #places dup * 0 do  random 1023 and 1+ distances i cells + !  loop ;

: relax { from via -- }
  from via distance @
  #places 0 do
    dup via i distance @ +  dup from i distance @ < if  from i distance !  else  drop  then
  loop drop ;

: shorten ( -- )  #places 0 do  #places 0 do  i j relax  loop loop ;

: main ( -- )  0  size 0 ?do  roads shorten  i #places mod 7 distance @ mix  loop  . cr ;
