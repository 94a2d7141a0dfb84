\ Closures, and what locals need.

yielding

: [{: ( i*x "names :}x" -- xt )  \ Begin a closure with these locals, up to ;]. They end with :}l :}d :}h :}h1 or :}xt.
  begin-closure ; immediate
: [n:l ( x -- xt ) s" w:" s" :}l" begin-stack-closure ; immediate  \ Begin a closure that pushes x, among the locals.
: [n:d ( x -- xt ) s" w:" s" :}d" begin-stack-closure ; immediate  \ Begin a closure that pushes x, in data space.
: [n:h ( x -- xt ) s" w:" s" :}h" begin-stack-closure ; immediate  \ Begin a closure that pushes x, on the heap.
: [n:h1 ( x -- xt ) s" w:" s" :}h1" begin-stack-closure ; immediate  \ Begin a closure that pushes x, and can run once.
: [d:l ( d -- xt ) s" d:" s" :}l" begin-stack-closure ; immediate  \ Begin a closure that pushes d, among the locals.
: [d:d ( d -- xt ) s" d:" s" :}d" begin-stack-closure ; immediate  \ Begin a closure that pushes d, in data space.
: [d:h ( d -- xt ) s" d:" s" :}h" begin-stack-closure ; immediate  \ Begin a closure that pushes d, on the heap.
: [d:h1 ( d -- xt ) s" d:" s" :}h1" begin-stack-closure ; immediate  \ Begin a closure that pushes d, and can run once.
: [f:l ( -- xt ) ( F: r -- ) s" f:" s" :}l" begin-stack-closure ; immediate  \ Begin a closure that pushes r, among the locals.
: [f:d ( -- xt ) ( F: r -- ) s" f:" s" :}d" begin-stack-closure ; immediate  \ Begin a closure that pushes r, in data space.
: [f:h ( -- xt ) ( F: r -- ) s" f:" s" :}h" begin-stack-closure ; immediate  \ Begin a closure that pushes r, on the heap.
: [f:h1 ( -- xt ) ( F: r -- ) s" f:" s" :}h1" begin-stack-closure ; immediate  \ Begin a closure that pushes r, and can run once.

: allocd ( u -- a-addr ) align here swap allot ;  \ Reserve data space, as :}d does.
: alloch ( u -- a-addr ) allocate throw ;  \ Reserve heap, as :}h does.
: free-closure ( xt -- ) free throw ;  \ Free a closure that is on the heap.

private
: add-complex ( -- ) ( F: z1 z2 -- z3 ) frot f+ frot frot f+ fswap ;
: refuse ( c-addr u -- ) -21 about %throw ;
