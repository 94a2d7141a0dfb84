\ Two cooperative tasks take turns, 50 million switches in all.
warnings off  require tasker.fs
variable turns
: other ( -- ) 16384 NewTask activate begin 1 turns +! pause again ;
: main ( -- ) other 25000000 0 do pause loop ;
main turns @ 0 <# #s #> stdout write-file throw
