\ 50 million locks and unlocks of a mutex that nobody else wants, while a second thread exists.
variable tally  semaphore guard
: idle ( -- ) stacksize4 newtask4 activate stop ;
: main ( -- ) idle 50000000 0 do guard lock 1 tally +! guard unlock loop ;
main tally ?
