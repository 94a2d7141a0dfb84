\ Tests of the form `{ code -> expected results }`. The interface is John Hayes's.
\
\ The braces hide those of locals. Test files of this form expect to be read in hexadecimal.

require test/ttester.fs

warnings @  warnings off
synonym { t{ ( -- )
synonym } }t ( i*x -- )
warnings !

hex
