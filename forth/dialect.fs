\ Where Firth, Gforth 0.7.3 (--gforth) and current Gforth (--gforth=1.0) differ. Each row has a column for each.

private
: by-dialect { firth old current -- }  \ Define the constant that follows, as the value for the dialect in use.
  firth  old current %dialect 1 = select  %dialect 0= select  constant ;

true  true  false by-dialect refuses-compile-only? ( -- flag )  \ Interpreting a compile-only word is an error, not a warning.
