\ 500 threads are alive at once, and each has used floats, the heap and pictured output.
variable tally
: work ( -- ) 1e f>s 0 <# #s #> save-mem tally atomic+!@ drop stop ;
: main ( -- ) 500 0 do ['] work execute-task drop loop begin tally @ 500 < while 1 ms repeat ;
main tally ?
