\ Finding one's way around a program. Many programs have words of these names, so they are loaded on demand.

yielding

: apropos ( "terms<eol>" -- ) search-help ;  \ List the words whose names and descriptions have all the terms.
: bt ( -- ) show-backtrace ;  \ Show the last backtrace again, with the source of each call.
: where ( "name" -- ) list-uses ;  \ List the places in the source that use name.
: edit ( "name" -- )  \ Open $VISUAL or $EDITOR at the definition of name, or with no name at the last error.
  editor-command over >r ['] system catch r> free throw throw
  $? if s" the editor has failed; VISUAL or EDITOR should name one" -37 about throw then ;
