\ TCP and UDP sockets, on Linux. The interface is that of unix/socket.fs by the authors of Gforth.
\
\ A connection is a fileid, so the file words work on it too. A server is a file descriptor.
\ Where the two Gforths give one name two meanings, it has that of 0.7.3, except under --gforth=1.0.

require unix/libc.fs

get-current  warnings @  base @  decimal  warnings off

c-library unix-socket
  \c int socket_socket(int, int, int) __asm__("socket");
  \c int socket_close(int) __asm__("close");
  \c int socket_connect(int, const void *, unsigned) __asm__("connect");
  \c int socket_bind(int, const void *, unsigned) __asm__("bind");
  \c int socket_listen(int, int) __asm__("listen");
  \c int socket_accept(int, void *, void *) __asm__("accept");
  \c long socket_send(int, const void *, unsigned long, int) __asm__("send");
  \c long socket_recv(int, void *, unsigned long, int) __asm__("recv");
  \c long socket_sendto(int, const void *, unsigned long, int, const void *, unsigned) __asm__("sendto");
  \c long socket_recvfrom(int, void *, unsigned long, int, void *, void *) __asm__("recvfrom");
  \c int socket_setsockopt(int, int, int, const void *, unsigned) __asm__("setsockopt");
  \c int socket_getsockname(int, void *, void *) __asm__("getsockname");
  \c int socket_gethostname(char *, unsigned long) __asm__("gethostname");
  \c void *socket_gethostbyname(const char *) __asm__("gethostbyname");
  \c int socket_getaddrinfo(const char *, const char *, const void *, void *) __asm__("getaddrinfo");
  \c void socket_freeaddrinfo(void *) __asm__("freeaddrinfo");
  \c const char *socket_gai_strerror(int) __asm__("gai_strerror");
  \c int socket_getifaddrs(void *) __asm__("getifaddrs");
  \c void socket_freeifaddrs(void *) __asm__("freeifaddrs");
  c-function socket socket_socket n n n -- n
  c-function closesocket socket_close n -- n
  c-function connect socket_connect n a u -- n
  c-function bind socket_bind n a u -- n
  c-function listen() socket_listen n n -- n
  c-function accept() socket_accept n a a -- n
  c-function send socket_send n a u n -- n
  c-function recv socket_recv n a u n -- n
  c-function sendto socket_sendto n a u n a u -- n
  c-function recvfrom socket_recvfrom n a u n a a -- n
  c-function setsockopt socket_setsockopt n n n a u -- n
  c-function getsockname socket_getsockname n a a -- n
  c-function gethostname socket_gethostname a u -- n
  c-function gethostbyname socket_gethostbyname a -- a
  c-function getaddrinfo socket_getaddrinfo s s a a -- n
  c-function freeaddrinfo socket_freeaddrinfo a -- void
  c-function gai_strerror socket_gai_strerror n -- a
  c-function getifaddrs socket_getifaddrs a -- n
  c-function freeifaddrs socket_freeifaddrs a -- void
end-c-library

: htons ( u1 -- u2 ) wbe $ffff and ;
: htonl ( u1 -- u2 ) lbe $ffffffff and ;
synonym ntohl htonl ( u1 -- u2 )

\ Constants

0 constant PF_UNSPEC     2 constant PF_INET       10 constant PF_INET6
2 constant AF_INET      10 constant AF_INET6
1 constant SOCK_STREAM   2 constant SOCK_DGRAM
0 constant IPPROTO_IP    6 constant IPPROTO_TCP   41 constant IPPROTO_IPV6
1 constant SOL_SOCKET    2 constant SO_REUSEADDR  20 constant SO_RCVTIMEO
26 constant IPV6_V6ONLY  10 constant IP_MTU_DISCOVER  23 constant IPV6_MTU_DISCOVER  2 constant IP_PMTUDISC_DO
$40 constant MSG_DONTWAIT  $100 constant MSG_WAITALL  $10000 constant MSG_WAITFORONE
4 constant F_SETFL  $802 constant O_NONBLOCK|O_RDWR
11 constant EAGAIN         11 constant EWOULDBLOCK    96 constant EPFNOSUPPORT
97 constant EAFNOSUPPORT   99 constant EADDRNOTAVAIL  101 constant ENETUNREACH

wordlist >order definitions  \ Words for this file alone.
4 constant EINTR ( -- n )
3 constant F_GETFL ( -- command )
$800 constant O_NONBLOCK ( -- flags )
$4000 constant MSG_NOSIGNAL ( -- flags )
$7f000001 constant loopback-address ( -- u )
s" gforth" environment? [if] s" 0.7.3" str= 0= [else] false [then] constant current-gforth? ( -- flag )
2 pick set-current

\ Structures

0 field: h_name  field: h_aliases  lfield: h_addrtype  lfield: h_length  field: h_addr_list
current-gforth? [if] constant hostent ( -- u ) [else] cell swap 2constant hostent ( -- align size ) [then]  \ The size of what gethostbyname gives.

begin-structure sockaddr_in4
  wfield: family  wfield: port  lfield: sin_addr  8 +field padding
end-structure
0 4 +field family+port drop

begin-structure sockaddr_in6
  wfield: sin6_family  wfield: sin6_port  lfield: sin6_flowinfo  16 +field sin6_addr  lfield: sin6_scope_id
end-structure

current-gforth? [if]
  sockaddr_in6 constant sockaddr_in ( -- u )  \ The size of a socket's address.
[else]
  cell 3 cells 2constant sockaddr_in ( -- align size )  \ The alignment and size of a socket's address.
  4 4 2constant int%
  2 2 2constant short%
  : fdopen ( fd c-string -- fileid ) 0 fdopen ;  \ A file for a descriptor, whose own mode holds.
[then]

begin-structure addrinfo
  lfield: ai_flags  lfield: ai_family  lfield: ai_socktype  lfield: ai_protocol  lfield: ai_addrlen
  field: ai_addr  field: ai_canonname  field: ai_next
end-structure

begin-structure ifaddrs
  field: ifa_next  field: ifa_name  lfield: ifa_flags  field: ifa_addr  field: ifa_netmask  field: ifa_ifu
  field: ifa_data
end-structure

begin-structure iovec
  field: iov_base  field: iov_len
end-structure

sockaddr_in6 uallot addrinfo uallot 2constant scratch-offsets ( -- u1 u2 )
: sockaddr-tmp ( -- addr ) scratch-offsets drop up@ + ;  \ Where a server was bound, or its latest peer.
user alen ( -- a-addr )  \ Holds the length of that peer's address.
: hints ( -- addr ) scratch-offsets nip up@ + ;

\ Errors. After one, errno has the system's reason.

s" cannot make a socket" exception constant !!nosock!! ( -- n )
s" cannot bind the socket: the port is in use, or is not allowed" exception constant !!nobind!! ( -- n )
s" cannot find the address of the host" exception constant !!noaddr!! ( -- n )
s" cannot connect to the host" exception constant !!noconn!! ( -- n )  \ Thrown if the host cannot be reached.
s" cannot listen on the socket" exception constant !!listen!! ( -- n )
s" cannot accept a connection" exception constant !!accept!! ( -- n )
s" cannot change the socket's blocking mode" exception constant !!blocking!! ( -- n )
s" cannot read from the socket" exception constant !!sockread!! ( -- n )

\ Strings

variable hostname$ ( -- $addr )
create crlf ( -- c-addr ) 2 c, #cr c, #lf c,  \ A counted string.
: $put ( c-addr1 u c-addr2 -- ) swap move ;
: $+ ( c-addr1 u1 c-addr2 u2 -- c-addr3 u3 ) s+ ;  \ The two strings joined, on the heap.
: +cr ( c-addr1 u1 -- c-addr2 u2 ) crlf count $+ ;

definitions
user c-text ( -- $addr )
uvalue c-text-owner ( -- task )  \ A new task starts with the address of its maker's text.
256 constant /hostname ( -- u )

: or-throw ( n1 error -- n1 ) over 0< and throw ;
: close-quietly ( fd -- ) errno swap closesocket drop ->errno ;
: set-option { descriptor level name setting -- }
  0 { w^ option }  setting option l!  descriptor level name option 4 setsockopt drop ;
: make-socket ( family type -- fd ) 0 socket !!nosock!! or-throw ;
: peer ( -- addr a-addr ) sockaddr_in6 alen !  sockaddr-tmp alen ;
: interrupted? ( -- flag ) errno EINTR = ;

\ Ctrl-C ends a poll, but not the calls that would otherwise do the waiting.
: await { descriptor wanted milliseconds -- }  \ A negative time is no limit.
  0 { w^ entry }  descriptor wanted entry fds!+ drop  entry 1 milliseconds poll drop ;
2 pick set-current

: c-string ( c-addr u -- c-string )  \ A copy, until the next use.
  c-text-owner up@ <> if up@ to c-text-owner  c-text off then  c-text $!  0 c-text c$+!  c-text $@ drop ;
: hostname ( -- c-addr u )  \ The name of this machine.
  /hostname hostname$ $!len  hostname$ $@ gethostname ?ior  hostname$ $@ drop cstring>sstring ;
: ms@ ( -- u ) utime 1000 um/mod nip ;  \ The time in milliseconds.

\ Making sockets

: new-socket ( -- fd ) PF_INET SOCK_STREAM make-socket ;
: new-udp-socket ( -- fd ) PF_INET SOCK_DGRAM make-socket ;
: ipv6-only ( fd -- ) IPPROTO_IPV6 IPV6_V6ONLY 1 set-option ;
: new-socket6 ( -- fd ) PF_INET6 SOCK_STREAM make-socket dup ipv6-only ;
: new-udp-socket46 ( -- fd ) PF_INET6 SOCK_DGRAM make-socket ;
: new-udp-socket6 ( -- fd ) new-udp-socket46 dup ipv6-only ;
: reuse-addr ( fd -- ) SOL_SOCKET SO_REUSEADDR 1 set-option ;
: blocking-mode ( fileid flag -- )
  { w^ blocking }  blocking @ 0= blocking l!  fileno FIONBIO blocking ioctl !!blocking!! or-throw drop ;
: close-socket ( fileid -- ) close-file drop ;  \ Close a connection.
: close-server ( fd -- ) closesocket drop ;  \ Close a server.

\ Clients

: >inetaddr { ip number addr -- }  \ Fill in an IPv4 address and port.
  addr sockaddr_in4 erase  AF_INET addr family w!  number htons addr port w!  ip htonl addr sin_addr l! ;
: host>addr ( c-addr u -- ip )  \ The IPv4 address of a host.
  c-string gethostbyname dup 0= !!noaddr!! and throw  h_addr_list @ @ l@ ntohl ;
: >hints ( type -- ) hints addrinfo erase  hints ai_socktype l! ;  \ Say what kind of socket get-info looks for.
: get-info ( c-addr u port -- addrinfo )  \ The list of the host's addresses.
  0 { w^ list }  [: 0 <<# #s #> ;] 10 base-execute  hints list getaddrinfo #>>  0<> !!noaddr!! and throw  list @ ;

definitions
: try-address { info -- fd | -1 }
  info ai_family l@ info ai_socktype l@ info ai_protocol l@ socket { descriptor }
  descriptor 0< if -1 exit then
  descriptor info ai_addr @ info ai_addrlen l@ connect if descriptor close-quietly -1 else descriptor then ;
2 pick set-current

: get-socket { list -- fileid }  \ Connect to the first address that answers, and free the list.
  -1 list begin dup while
    nip dup try-address swap  over 0< while  ai_next @
  repeat then drop
  list freeaddrinfo  !!noconn!! or-throw fd>file ;
: open-socket ( c-addr u port -- fileid ) SOCK_STREAM >hints get-info get-socket ;  \ Connect to a host by TCP.
: open-udp-socket ( c-addr u port -- fileid ) SOCK_DGRAM >hints get-info get-socket ;
synonym open-service open-socket ( c-addr u port -- fileid )

\ Servers

false value reuse-addr? ( -- flag )  \ Whether a new server may take a port that was in use a moment ago.
false value loopback-only? ( -- flag )  \ Whether new servers are for this machine alone. Gforth lacks this.

: port+family ( port family -- )  \ Make sockaddr-tmp the address for a server.
  sockaddr-tmp sockaddr_in6 erase  dup sockaddr-tmp family w!  swap htons sockaddr-tmp port w!
  loopback-only? 0= if drop exit then
  AF_INET = if loopback-address htonl sockaddr-tmp sin_addr l! else 1 sockaddr-tmp sin6_addr 15 + c! then ;

definitions
: blocks? ( fd -- flag ) F_GETFL 0 fcntl O_NONBLOCK and 0= ;
: bound { number descriptor kind -- fd }
  reuse-addr? if descriptor reuse-addr then
  number kind port+family
  descriptor sockaddr-tmp kind AF_INET = if sockaddr_in4 else sockaddr_in6 then bind
  if descriptor close-quietly !!nobind!! throw then  descriptor ;
2 pick set-current

: create-server ( port -- fd ) new-socket AF_INET bound ;  \ Make a TCP server on this port.
: create-server6 ( port -- fd ) new-socket6 AF_INET6 bound ;
: create-udp-server ( port -- fd ) new-udp-socket AF_INET bound ;
: create-udp-server6 ( port -- fd ) new-udp-socket6 AF_INET6 bound ;
: create-udp-server46 ( port -- fd ) new-udp-socket46 AF_INET6 bound ;
: listen ( fd u -- ) listen() !!listen!! or-throw drop ;  \ Let up to u clients wait.
: accept-socket { server -- fileid }  \ Wait for a client.
  server blocks? if server POLLIN -1 await then
  begin server peer accept() dup 0< interrupted? and while drop repeat  !!accept!! or-throw fd>file ;

\ Writing and reading. These words bypass the buffer that the file words use.

: write-socket { addr len fileid -- }  \ Send the whole string.
  fileid flush-file throw
  begin
    fileid fileno addr len MSG_NOSIGNAL MSG_DONTWAIT or send { sent }
    sent 0< if
      errno EAGAIN <> interrupted? 0= and ?errno-throw  fileid fileno POLLOUT -1 await  false
    else
      addr len sent /string to len to addr  len 0=
    then
  until ;

2000 value socket-timeout ( -- u )  \ How long read-socket waits: in milliseconds, or under --gforth=1.0 microseconds.

definitions
200 constant timeout-margin ( -- u )  \ What Gforth adds to the time that a program sets.
: timeout-microseconds ( -- u ) socket-timeout current-gforth? 0= if 1000 * then ;
: now ( -- microseconds ) utime drop ;
: receive { fileid addr len -- n }  \ n is negative if nothing has come yet.
  fileid fileno addr len MSG_DONTWAIT peer recvfrom
  dup 0< errno EAGAIN <> and interrupted? 0= and !!sockread!! and throw ;
2 pick set-current

: set-socket-timeout ( u -- ) timeout-margin + to socket-timeout ;
: get-socket-timeout ( -- u ) socket-timeout timeout-margin - ;
: (rs) ( fileid c-addr u1 -- c-addr u2 ) over >r receive 0 max r> swap ;  \ Take what has come, up to u1 bytes.
: read-socket { fileid addr len -- addr u }  \ The same, but wait for some. u is 0 at the end, or when time is up.
  now timeout-microseconds + { deadline }
  begin fileid addr len receive dup 0< deadline now > and while
    drop  fileid fileno POLLIN deadline now - 0 max 999 + 1000 / $7fffffff min await
  repeat  addr swap 0 max ;
synonym (rs-from) (rs) ( fileid c-addr u1 -- c-addr u2 )  \ The sender is in sockaddr-tmp.
synonym read-socket-from read-socket ( fileid c-addr u1 -- c-addr u2 )

previous  base !  warnings !  drop
