\ The older form of ttester.fs: `{ code -> results }`, in hexadecimal.

require test/ttester.fs
warnings @ warnings off
synonym { t{
synonym } }t
warnings ! hex
