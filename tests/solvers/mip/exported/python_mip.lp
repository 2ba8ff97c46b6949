\Problem name: 

Minimize
OBJROW: -3 x0 -2 x1 -4 x2 + 5 x3 + x4 - x5
Subject To
cap:  x0 + x1 <= 4.50000
constr(1):  x2 -10 x3 <= -0
constr(2):  x4 >= -3
Bounds
 0 <= x2 <= 2.12346
 0 <= x3 <= 1
 x4 Free
x5 <= -2
 x5 Free
 1 <= x6 <= 3
Integers
x0 x1 x3 
End
