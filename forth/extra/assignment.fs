\ Words with their own `to`, `+to`, `action-of`, `is` and `addr`.

yielding

: n/a ( -- ) -21 throw ; [: -21 throw ;] set-optimizer  \ Stands for an operation that is not supported, and throws -21.
: [noop] ( -- ) ; [: drop ;] set-optimizer  \ Does nothing, and compiles to nothing.
: to-table: ( "name" "to" "+to" "action-of" "is" "addr" -- )  \ Define a table of the words that run on a value's address.
  create  5 0 do
    parse-name dup if find-name dup 0= -13 and throw name>interpret else 2drop ['] [noop] ['] n/a i 4 = select then ,
  loop ;
: to-class: ( xt table "name" -- )  \ Define a class for set-to: xt takes a word's token to the address of its value.
  create swap , , ;
: set-to ( class-xt -- ) >body set-to-class ;  \ Make `to` and its kin follow this class for the latest word.

private
: table: ( xt1 xt2 xt3 xt4 "name" -- ) create 2swap swap , , swap , , ['] [noop] , ;
: value-table: ( xt1 xt2 "name" -- ) ['] n/a dup table: ;
public

' ! ' n/a ' @ ' ! table: defer-table ( -- table )  \ For deferred words.
' c! ' c+! value-table: c!-table ( -- table )  \ For values of 8 bits.
' w! ' w+! value-table: w!-table ( -- table )  \ For values of 16 bits.
' l! ' l+! value-table: l!-table ( -- table )  \ For values of 32 bits.
' 2! ' d+! value-table: 2!-table ( -- table )  \ For values of two cells.
' f! ' f+! value-table: f!-table ( -- table )  \ For floats.
' $! ' $+! value-table: $!-table ( -- table )  \ For string variables.
' ! ' +! value-table: !-table ( -- table )  \ For values of one cell.
' >body !-table to-class: value-to ( -- class )  \ The class of a value of one cell.
' >body 2!-table to-class: 2value-to ( -- class )  \ The class of a value of two cells.
' >body f!-table to-class: fvalue-to ( -- class )  \ The class of a value that is a float.
' sf! ' sf+! value-table: sf!-table ( -- table )  \ For floats of 32 bits.
synonym df!-table f!-table ( -- table )  \ The same as f!-table.
synonym uvalue-to value-to ( -- class )  \ The same as value-to.
