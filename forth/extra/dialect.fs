\ Where Firth, Gforth 0.7.3 (--gforth) and current Gforth (--gforth=1.0) differ. Each row has a column for each,
\ and defines a constant. docs/gforth.md describes them.

private
: by-dialect ( x-firth x-old x-current "name" -- )  \ Define a constant, as the value for the dialect in use.
  %dialect 1 = select  %dialect 0= select  constant ;

\ The text interpreter and the compiler
true  true  false by-dialect refuses-compile-only? ( -- flag )  \ Interpreting a compile-only word is an error, not a warning.
true  false false by-dialect refuses-unset-defer? ( -- flag )  \ Running a defer with no action is an error, not a warning.
true  false false by-dialect refuses-stray-leave? ( -- flag )  \ leave outside a counted loop is an error at once, not when it runs.
true  true  false by-dialect refuses-plain-address? ( -- flag )  \ addr on a local that is not addressable: is an error, not a warning.
true  true  false by-dialect aligns-quoted-text? ( -- flag )  \ ," aligns data space after its text.
false true  true  by-dialect answers-as-gforth? ( -- flag )  \ environment? knows gforth, and the other queries of Gforth.
false false true  by-dialect is-current-gforth? ( -- flag )  \ Those answers are the ones of current Gforth.

\ The user's input
false true  true  by-dialect echoes-input? ( -- flag )  \ accept prints a line that does not come from a terminal.
false true  true  by-dialect stops-at-end-of-input? ( -- flag )  \ accept and refill do not return at the end of input.
0     0     -56   by-dialect end-of-input-error ( -- n )  \ What they throw instead. With 0 they leave the system.
-1    4     -1    by-dialect end-of-keys ( -- n )  \ What key-file gives at the end.
0     0     -512  by-dialect end-of-keys-error ( -- n )  \ What key throws at the end, unless this is 0.
false true  true  by-dialect sees-end-of-file? ( -- flag )  \ key? and key?-file are false at the end of a file.
false false true  by-dialect sees-end-of-stdin? ( -- flag )  \ They are false at the end of standard input, too.
false true  true  by-dialect queries-the-user? ( -- flag )  \ query reads the user's input, not the next line of a file.

\ Output
false true  true  by-dialect limits-stderr? ( -- flag )  \ >stderr lasts until the word that names it returns.
false true  true  by-dialect prints-failed-assertion? ( -- flag )  \ A failed assertion prints its place before it throws.
false true  true  by-dialect begins-line-for-quit? ( -- flag )  \ quit begins a new line.
false true  true  by-dialect begins-line-for-sh? ( -- flag )  \ sh begins a new line.

\ Files
false true  true  by-dialect expands-tilde? ( -- flag )  \ The words for files know ~ and ~+/ in a name, as include does.
-38   -514  -514  by-dialect missing-source-error ( -- n )  \ What include throws for a file that is nowhere.

\ Numbers and data
true  false false by-dialect exact-fmod? ( -- flag )  \ fmod is exact, not calculated from the rounded quotient.
false false true  by-dialect floored-fmod? ( -- flag )  \ The result of fmod has the sign of the divisor.
false true  true  by-dialect negates-on-flag? ( -- flag )  \ ?dnegate takes a flag, not a sign.
true  false false by-dialect reads-plus-sign? ( -- flag )  \ s>number? converts +5.
true  false true  by-dialect reads-leading-point? ( -- flag )  \ s>number? converts .5.
false false true  by-dialect reads-underscores? ( -- flag )  \ s>number? converts 1_000.
false false true  by-dialect replaces-malformed? ( -- flag )  \ xc@+ gives U+FFFD for malformed UTF-8, and does not throw.
false false true  by-dialect seeds-from-clock? ( -- flag )  \ rnd gives other numbers in each run.
false false true  by-dialect refuses-empty-stack? ( -- flag )  \ stack> and back> throw if there is no item.
