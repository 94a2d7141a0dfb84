\ The stacks, memory access and comparison: the primitives under their Forth names.
\
\ A name that starts with % is a primitive, a service or a cell shared with Rust. These, and the words
\ defined after `private`, are in a hidden word list. `help` shows the stack comment and the
\ backslash comment on the first line of a definition.

2 built-in-list change-current
: private ( -- ) 2 built-in-list change-current ;  \ Put the words that follow into the hidden word list.
: public ( -- ) 0 built-in-list change-current ;  \ Put the words that follow into the Forth word list.
public

: [ ( -- ) 0 %state %! ; immediate  \ Interpret what follows.
: ] ( -- ) -1 %state %! ;  \ Compile what follows.
-1 constant true ( -- flag )  \ A flag with all bits set.
0 constant false ( -- flag )  \ A flag with no bit set.
32 constant bl ( -- char )  \ The space character.
8 constant cell ( -- u )  \ The size of a cell.
: state ( -- a-addr ) %state ;  \ Holds true while compiling.
: base ( -- a-addr ) %base ;  \ Holds the radix of numbers.
: >in ( -- a-addr ) %>in ;  \ Holds how much of the line has been parsed.
: blk ( -- a-addr ) %blk ;  \ Holds the block that is being interpreted, or 0.
: dpl ( -- a-addr ) %dpl ;  \ Holds the digits after the point in the last number, or -1.
%warnings constant warnings ( -- a-addr )  \ Holds false to silence warnings.
: sp0 ( -- a-addr ) %sp0 ;  \ Holds the data-stack pointer of the empty stack.
: fp0 ( -- a-addr ) %fp0 ;  \ Holds the float-stack pointer of the empty stack.
: rp0 ( -- a-addr ) %rp0 ;  \ Holds the return-stack pointer of the empty stack.

\ The data stack

: dup ( x -- x x ) %dup ;  \ Copy the top item.
: drop ( x -- ) %drop ;  \ Discard the top item.
: swap ( x1 x2 -- x2 x1 ) %swap ;  \ Exchange the top two items.
: over ( x1 x2 -- x1 x2 x1 ) %over ;  \ Copy the second item.
: rot ( x1 x2 x3 -- x2 x3 x1 ) %rot ;  \ Move the third item to the top.
: -rot ( x1 x2 x3 -- x3 x1 x2 ) rot rot ;  \ Move the top item under the next two.
: nip ( x1 x2 -- x2 ) swap drop ;  \ Discard the second item.
: tuck ( x1 x2 -- x2 x1 x2 ) swap over ;  \ Copy the top item under the second.
: ?dup ( x -- 0 | x x ) dup if dup %nonzero else drop 0 then ;  \ Copy the top item unless it is zero.
: noop ( -- ) ;  \ Do nothing.

\ The return stack

: >r ( x -- ) ( R: -- x ) %bare %>r ;  \ Move an item to the return stack.
: r> ( -- x ) ( R: x -- ) %bare %r> ;  \ Move an item from the return stack.
: r@ ( -- x ) ( R: x -- x ) %bare 0 %rpick ;  \ Copy an item from the return stack.
: rdrop ( -- ) ( R: x -- ) %bare %r> drop ;  \ Discard the top of the return stack.
: 2>r ( x1 x2 -- ) ( R: -- x1 x2 ) %bare swap >r >r ;  \ Move a pair to the return stack.
: 2r> ( -- x1 x2 ) ( R: x1 x2 -- ) %bare r> r> swap ;  \ Move a pair from the return stack.
: 2r@ ( -- x1 x2 ) ( R: x1 x2 -- x1 x2 ) %bare 1 %rpick r@ ;  \ Copy a pair from the return stack.
: 2rdrop ( -- ) ( R: x1 x2 -- ) %bare rdrop rdrop ;  \ Discard a pair from the return stack.
: rp@ ( -- a-addr ) %bare %rp@ ;  \ The address of the top of the return stack.
: rp! ( a-addr -- ) %bare %rp! ;  \ Set the return-stack pointer.
: exit ( -- ) rdrop ; compile-only [: drop exit, ;] set-optimizer  \ Return from the definition.

\ Arithmetic that cannot fail, and logic

: + ( n1 n2 -- n3 ) %+ ;  \ Add.
: - ( n1 n2 -- n3 ) %- ;  \ Subtract n2 from n1.
: * ( n1 n2 -- n3 ) %* ;  \ Multiply.
: and ( x1 x2 -- x3 ) %and ;  \ The bits that are set in both.
: or ( x1 x2 -- x3 ) %or ;  \ The bits that are set in either.
: xor ( x1 x2 -- x3 ) %xor ;  \ The bits that differ.
: invert ( x1 -- x2 ) -1 xor ;  \ Flip every bit.
: negate ( n1 -- n2 ) 0 swap - ;  \ Change the sign.
: lshift ( x1 u -- x2 ) %lshift ;  \ Shift left by u modulo 64.
: rshift ( x1 u -- x2 ) %rshift ;  \ Shift right by u modulo 64, bringing in zeros.
: arshift ( n1 u -- n2 ) %arshift ;  \ Shift right by u modulo 64, keeping the sign.
: 1+ ( n1 -- n2 ) 1 + ;  \ Add one.
: 1- ( n1 -- n2 ) -1 + ;  \ Subtract one.
: 2* ( x1 -- x2 ) 1 lshift ;  \ Double.
: 2/ ( n1 -- n2 ) 1 arshift ;  \ Halve, rounding down.
: cells ( n1 -- n2 ) 3 lshift ;  \ The size of n1 cells.
: cell+ ( a-addr1 -- a-addr2 ) 8 + ;  \ The address of the next cell.
: cell- ( a-addr1 -- a-addr2 ) -8 + ;  \ The address of the previous cell.
: chars ( n1 -- n2 ) ;  \ The size of n1 characters.
: char+ ( c-addr1 -- c-addr2 ) 1+ ;  \ The address of the next character.
: aligned ( addr -- a-addr ) 7 + -8 and ;  \ Round up to a multiple of a cell.
: select ( x1 x2 flag -- x ) %select ;  \ x1 if flag is not zero, else x2.

\ Comparison

: = ( x1 x2 -- flag ) %= ;  \ True if the items are equal.
: <> ( x1 x2 -- flag ) %<> ;  \ True if the items differ.
: < ( n1 n2 -- flag ) %< ;  \ True if n1 is less than n2.
: > ( n1 n2 -- flag ) %> ;  \ True if n1 is greater than n2.
: <= ( n1 n2 -- flag ) %<= ;  \ True if n1 is at most n2.
: >= ( n1 n2 -- flag ) %>= ;  \ True if n1 is at least n2.
: u< ( u1 u2 -- flag ) %u< ;  \ True if u1 is less than u2, unsigned.
: u> ( u1 u2 -- flag ) %u> ;  \ True if u1 is greater than u2, unsigned.
: u<= ( u1 u2 -- flag ) %u<= ;  \ True if u1 is at most u2, unsigned.
: u>= ( u1 u2 -- flag ) %u>= ;  \ True if u1 is at least u2, unsigned.
: 0= ( x -- flag ) 0 = ;  \ True if x is zero.
: 0<> ( x -- flag ) 0 <> ;  \ True if x is not zero.
: 0< ( n -- flag ) 0 < ;  \ True if n is negative.
: 0> ( n -- flag ) 0 > ;  \ True if n is positive.
: 0<= ( n -- flag ) 0 <= ;  \ True if n is not positive.
: 0>= ( n -- flag ) 0 >= ;  \ True if n is not negative.
: within ( x low high -- flag ) over - -rot - u> ;  \ True if x is from low up to, but not including, high.

\ Memory

: @ ( a-addr -- x ) %@ ;  \ Fetch a cell.
: ! ( x a-addr -- ) %! ;  \ Store a cell.
: c@ ( c-addr -- char ) %c@ ;  \ Fetch a character.
: c! ( char c-addr -- ) %c! ;  \ Store a character.
: +! ( n a-addr -- ) tuck @ + swap ! ;  \ Add n to a cell.
: 2@ ( a-addr -- x1 x2 ) dup cell+ @ swap @ ;  \ Fetch a pair; x2 is the one at a-addr.
: 2! ( x1 x2 a-addr -- ) tuck ! cell+ ! ;  \ Store a pair.
: on ( a-addr -- ) true swap ! ;  \ Store true.
: off ( a-addr -- ) false swap ! ;  \ Store false.

\ The stack as a whole

: depth ( -- n ) %sp@ sp0 @ swap - 3 arshift ;  \ The number of items on the stack.
: pick ( xu ... x0 u -- xu ... x0 xu ) 0 %idiom 1+ cells %sp@ + @ ;  \ Copy item u to the top.
: roll ( xu ... x0 u -- ... x0 xu ) 2 %idiom  \ Move item u to the top.
  dup 3 > if swap >r swap >r swap >r swap >r 4 - recurse r> swap r> swap r> swap r> swap exit then
  dup 1 > if 2 = if rot else >r rot r> swap then else 1 = if swap then then ;
: sp@ ( -- a-addr ) %exposes %sp@ ;  \ The address of the top item.
: sp! ( ... a-addr -- ... ) %sp! ;  \ Make the item at a-addr the top one.
: clearstack ( ... -- ) sp0 @ sp! ;  \ Discard every item.

: 2drop ( x1 x2 -- ) drop drop ;  \ Discard a pair.
: 2dup ( x1 x2 -- x1 x2 x1 x2 ) over over ;  \ Copy a pair.
: 2over ( x1 x2 x3 x4 -- x1 x2 x3 x4 x1 x2 ) 3 pick 3 pick ;  \ Copy the second pair.
: 2swap ( x1 x2 x3 x4 -- x3 x4 x1 x2 ) 3 roll 3 roll ;  \ Exchange two pairs.
: 2rot ( x1 x2 x3 x4 x5 x6 -- x3 x4 x5 x6 x1 x2 ) 5 roll 5 roll ;  \ Move the third pair to the top.
: 2nip ( x1 x2 x3 x4 -- x3 x4 ) 2swap 2drop ;  \ Discard the second pair.
: 2tuck ( x1 x2 x3 x4 -- x3 x4 x1 x2 x3 x4 ) 2swap 2over ;  \ Copy the top pair under the second.

\ Execution and exceptions

: execute ( i*x xt -- j*x ) %execute ;  \ Run the word.
: perform ( i*x a-addr -- j*x ) @ execute ;  \ Run the word whose execution token is at a-addr.
: catch ( i*x xt -- j*x 0 | i*x n ) %catch ;  \ Run the word, and give the code that it throws, or 0.
: throw ( n -- ) ?dup if %throw then ;  \ Unless n is zero, return to the innermost catch with it.
: abort ( i*x -- ) -1 throw ;  \ Throw -1.
private
: only-if ( flag "ccc<eol>" -- ) 0= if postpone \ then ; immediate  \ Skip the rest of the line if flag is zero.
: about ( c-addr u n -- n ) -rot %detail 2! dup %detail-code ! ;  \ Say what the error n is about.

\ Tasks. The system's own mutexes guard the heap and the files. They nest, and a throw releases them.

variable threads? ( -- a-addr )  \ Holds true once a second thread has been started.
: hold-lock ( mutex -- ) threads? @ if %hold else drop then ;
: release-lock ( -- ) threads? @ if %release then ;  \ Undo the last hold-lock.
: user-address ( u -- a-addr ) %task + ;  \ The address at offset u of the running task's user area.
16 cells user-buffer: task-fields ( -- a-addr )  \ For extra/threads.fs, at a place that no marker moves.
