\ 10,000 cooperative tasks are alive at once, and each has used floats, the heap and pictured output.
require tasker.fs
variable tally
: task, ( -- ) 4096 newtask activate 1e f>s 0 <# #s #> save-mem tally +! begin pause again ;
: main ( -- ) 10000 0 do task, loop pause pause ;
main tally ?
