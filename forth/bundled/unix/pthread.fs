\ The words for threads are built in. Until this file is loaded, 's is the character s, as it is in Gforth 0.7.3.

warnings @  warnings off
: 's ( a-addr1 task -- a-addr2 ) + up@ - ;  \ The place in the task's user area that a-addr1 is in the running one's.
warnings !
