\ LP format - for model browsing. Use MPS format to capture full model detail.
Minimize
  __pwl(x[0]) + 0 x[2] + 0 b
Subject To
 R0: x[0] <= 3
 qc0: [ x[0] * x[1] ] <= 3
 GC0: b = 1 -> x[0] <= 1
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 x[0] <= 4
 x[1] <= 4
 x[2] <= 4
Binaries
 b
SOS
 s0:  S1 :: x[0]:1 x[1]:2
PWLObj
 x[0]: (0, 0) (1, 1) (2, 4)
General Constraints
 GC1: x[2] = MAX ( x[0] , x[1] )
End
