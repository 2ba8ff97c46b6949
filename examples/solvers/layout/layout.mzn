% Puts n machines in a row, so that those with much flow between them stand close.
include "alldifferent.mzn";

int: n;
array[1..n, 1..n] of int: flow;
array[1..n] of var 1..n: place;

constraint alldifferent(place);

solve :: int_search(place, dom_w_deg, indomain_random)
  minimize sum(i, j in 1..n)(flow[i, j] * abs(place[i] - place[j]));
