\ LP format - for model browsing. Use MPS format to capture full model detail.
Minimize multi-objectives
  OBJ0: Priority=1 Weight=1 AbsTol=1e-06 RelTol=0
   x[0]
  OBJ1: Priority=0 Weight=1 AbsTol=1e-06 RelTol=0
   x[1]
Subject To
 R0: x[0] <= 3
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 x[0] <= 4
 x[1] <= 4
End
