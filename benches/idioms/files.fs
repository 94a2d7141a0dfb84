\ The File-Access and Block word sets. Each idiom runs in a folder of its own.
create line 256 allot
: fresh ( -- fileid ) s" data" r/w create-file throw ;
: rewind ( fileid -- ) 0. rot reposition-file throw ;
: lines ( n -- fileid ) fresh swap 0 do s" the quick brown fox jumps over the lazy dog" 2 pick write-line throw loop dup rewind ;
: size ( fileid -- u ) dup flush-file throw file-size throw drop ;

\ reposition-read: 53000 rounds give 5784859
: main ( n -- x ) 25000 lines { file }
  0 swap 0 do i 7919 * 1000000 mod 0 file reposition-file throw  line 16 file read-file throw + line c@ + loop ;

\ reposition-near: 310000 rounds give 33841150
: main ( n -- x ) 50 lines { file }
  0 swap 0 do i 37 * 2000 mod 0 file reposition-file throw  line 16 file read-file throw + line c@ + loop ;

\ update-records: 26000 rounds give 3022000
: main ( n -- x ) 25000 lines { file }
  0 swap 0 do i 7919 * 20000 mod 44 * 0 { d: place }
    place file reposition-file throw  line 44 file read-file throw drop  line c@ +  line c@ 1+ line c!
    place file reposition-file throw  line 44 file write-file throw
  loop ;

\ file-position: 650000 rounds give 14294996144
: main ( n -- x ) 1000 lines { file }
  0 swap 0 do line 256 file read-line throw nip 0= if file rewind then  file file-position throw drop + loop ;

\ file-size: 240000 rounds give 105600000
: main ( n -- x ) 10 lines { file } 0 swap 0 do file file-size throw drop + loop ;

\ read-line: 830000 rounds give 35686474
: main ( n -- x ) 10000 lines { file } 0 swap 0 do line 256 file read-line throw 0= if file rewind then + loop ;

\ read-byte: 7500000 rounds give 698691804
: main ( n -- x ) 10000 lines { file } 0 swap 0 do line 1 file read-file throw 0= if file rewind then line c@ + loop ;

\ key-file: 3900000 rounds give 363318633
: main ( n -- x ) 1000 lines { file } 0 swap 0 do i 40000 mod 0= if file rewind then file key-file + loop ;

\ write-line: 2100000 rounds give 61440
: main ( n -- x ) fresh { file } 0 do i 4095 and 0= if file rewind then s" a line of text" file write-line throw loop file size ;

\ emit-file: 8700000 rounds give 1048576
: main ( n -- x ) fresh { file } 0 do i $fffff and 0= if file rewind then i file emit-file throw loop file size ;

\ flush-file: 120000 rounds give 720000
: main ( n -- x ) fresh { file } 0 do s" entry" file write-line throw file flush-file throw loop file size ;

\ open-close: 20000 rounds give 860000
: main ( n -- x ) 10 lines close-file throw
  0 swap 0 do s" data" r/o open-file throw >r line 256 r@ read-line throw drop + r> close-file throw loop ;

\ open-missing: 110000 rounds give 110000
: main ( n -- x ) 0 swap 0 do s" missing" r/o open-file nip 0<> - loop ;

\ file-status: 53000 rounds give 53000
: main ( n -- x ) fresh close-file throw  0 swap 0 do s" data" file-status nip 0= - loop ;

\ slurp-file: 14000 rounds give 616000000
: main ( n -- x ) 1000 lines close-file throw  0 swap 0 do s" data" slurp-file swap free throw + loop ;

\ included: 11000 rounds give 33000
: main ( n -- x ) s" part.fs" w/o create-file throw { file }  s" 1 2 + + \ a comment" file write-line throw
  file close-file throw  0 swap 0 do s" ./part.fs" included loop ;

\ required: 18000 rounds give 1
: main ( n -- x ) s" part.fs" w/o create-file throw { file }  s" 1+" file write-line throw
  file close-file throw  0 swap 0 do s" ./part.fs" required loop ;

\ block-hit: 6700000 rounds give 30150000
: main ( n -- x ) s" blocks" open-blocks  9 1 do i block 1024 i fill update loop
  0 swap 0 do i 7 and 1+ block c@ + loop ;

\ block-update: 30000 rounds give 2265000
: main ( n -- x ) s" blocks" open-blocks  201 1 do i block 1024 erase update loop
  0 swap 0 do i 7 * 200 mod 1+ block 1 over +! @ + update loop flush ;

\ block-load: 43000 rounds give 129000
: main ( n -- x ) s" blocks" open-blocks  1 block dup 1024 blank s" 1 2 + +" rot swap move update flush
  0 swap 0 do 1 load loop ;
