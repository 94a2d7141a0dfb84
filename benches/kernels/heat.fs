\ Float arrays and float locals: SIZE time steps of heat along a rod.
include ./common.fs

1000 constant #points
falign here  #points floats allot  constant rod
falign here  #points floats allot  constant spare

: warm ( -- )  #points 0 do  random 1023 and s>d d>f  rod i floats + f!  loop ;

: blend { f: before f: middle f: after f: rate -- r }
  before after f+  middle 2e f* f-  rate f*  middle f+ ;

: diffuse { source target f: rate -- }
  #points 1- 1 do
    source i floats +  dup 1 floats - f@  dup f@  float+ f@  rate blend
    target i floats + f!
  loop ;

: energy ( F: -- r )  0e  #points 0 do  rod i floats + f@ fdup f* f+  loop  fsqrt ;

: main ( -- )
  spare #points floats erase  warm
  size 0 ?do  rod spare 0.1e diffuse  spare rod 0.2e diffuse  loop
  energy f.sum cr ;
