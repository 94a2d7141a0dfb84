\ Firth's own phrase rules. They do for the first tiers what only the optimiser would do otherwise.
\
\ Start-up takes them on trust; the tests load this file as a program, which validates them.

private
: exponent-of-two ( n -- u )  \ The u for which n is 2 to the u. Any other n throws, so that the rule does not fire.
  dup 0<= over dup 1- and or throw
  0 swap begin 1 rshift dup while swap 1+ swap repeat drop ;
public

\ Division is floored, so a power of two needs neither a divide nor a check.
rewrite ?a / => [ ?a exponent-of-two ] literal arshift ;
rewrite ?a mod => [ ?a exponent-of-two drop ?a 1- ] literal and ;

\ Half of a result is cheaper than all of it.
rewrite /mod drop => mod ;
rewrite /mod nip => / ;
rewrite m* drop => * ;
rewrite um* drop => * ;

rewrite ?a and ?b and => [ ?a ?b and ] literal and ;
rewrite ?a or ?b or => [ ?a ?b or ] literal or ;
rewrite ?a * ?b * => [ ?a ?b * ] literal * ;
rewrite negate + => - ;
