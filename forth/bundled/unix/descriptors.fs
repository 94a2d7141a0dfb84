\ Between fileids and file descriptors, for unix/libc.fs. It sees the system's private words.

: fileno { stream -- fd }  \ The file's descriptor, or -1 if it is not open.
  stream open? 0= if -1 exit then
  stream lock-stream  stream >is-own off  stream >seeks off  stream >offset @ 0>= if stream unread then  release-lock
  stream >fd @ ;
: fd>file ( fd -- fileid )  \ Make a file for reading and writing. Closing it closes the descriptor.
  stream-size buffer-size + allocate throw { fd stream }
  fd r/w stream stream-size + stream link-stream
  fd 0 <# #s s" file descriptor " holds #> save-mem stream >path 2!  stream ;
