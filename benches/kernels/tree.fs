\ Structures and pointer chasing: SIZE search trees on the heap, built, walked and freed.
include ./common.fs

20000 constant #keys

begin-structure node
  field: node-key
  field: node-count
  field: node-left
  field: node-right
end-structure

variable top

: new-node ( key -- node )  node allocate throw  dup node erase  tuck node-key ! ;

: link-of ( key -- link )
  top begin  dup @ while
    2dup @ node-key @ = if  nip exit  then
    @  2dup node-key @ < if  node-left  else  node-right  then
  repeat nip ;

: insert ( key -- )
  dup link-of  dup @ if  nip  else  swap new-node over !  then
  1 swap @ node-count +! ;

: walk ( sum node -- sum' )
  ?dup if
    dup >r node-left @ recurse
    r@ node-key @ r@ node-count @ * mix
    r> node-right @ recurse
  then ;

: release ( node -- )
  ?dup if  dup node-left @ recurse  dup node-right @ recurse  free throw  then ;

: main ( -- )
  0  size 0 ?do
    0 top !  #keys 0 do  random 8191 and insert  loop
    top @ walk  top @ release
  loop . cr ;
