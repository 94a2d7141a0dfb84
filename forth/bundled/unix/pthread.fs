\ The words for threads are built in. This makes 's one of them even before a task is made, rather than a character.

warnings @  warnings off
: 's ( a-addr1 task -- a-addr2 ) + up@ - ;  \ The place in the task's user area that a-addr1 is in the running one's.
warnings !
