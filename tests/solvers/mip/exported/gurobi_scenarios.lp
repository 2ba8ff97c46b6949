\ LP format - for model browsing. Use MPS format to capture full model detail.
Minimize
  0 x[1]
Subject To
 R0: x[0] <= 3
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 x[0] <= 4
 x[1] <= 4
Scenario 0
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 x[0] <= 1
End
