\ What compat/macros.fs of Gforth has beyond `]]`, `[[`, `]]l` and `]]2l`, which are always there.

: postpone-literal ( x -- ) postpone literal ;
: postpone-2literal ( x1 x2 -- ) postpone 2literal ;
: postpone-fliteral ( -- ) ( F: r -- ) postpone fliteral ;
: postpone-sliteral ( c-addr u -- ) postpone sliteral ;
: ]]fl ( -- ) ( F: r -- ) postpone postpone-fliteral  postpone ]] ; immediate  \ Postpone a float, and what follows.
: ]]sl ( c-addr u -- ) postpone postpone-sliteral  postpone ]] ; immediate  \ Postpone a string, and what follows.
