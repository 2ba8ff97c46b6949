\ Model my model
\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  3 x[0] + 2 x[1] + 4 ship[a,1] - 5 open - f + y + 0 unused - trucks - lot
   + 100 Constant
Subject To
 cap[1]: x[0] + x[1] <= 4.5
 R1: ship[a,1] - 10 open <= 0
 r: f + Rgr = 7
 R3: trucks >= 2.5
 empty: <= 1
Lazy Constraints
 lazy: lot >= 0.5
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 ship[a,1] <= 2.123456789012345
 f free
 -infinity <= y <= -2
 1 <= unused <= 3
 2 <= trucks <= 10
 lot >= 2
 Rgr <= 10
 Constant = 1
Binaries
 open
Generals
 x[0] x[1] trucks
Semi-continuous
 trucks lot
End
