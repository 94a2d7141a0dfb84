\ 500 threads are alive at once, and each has used floats, the heap and pictured output.
variable count
: work ( -- ) 1e f>s 0 <# #s #> save-mem count atomic+!@ drop stop ;
: main ( -- ) 500 0 do ['] work execute-task drop loop begin count @ 500 < while 1 ms repeat ;
main count ?
