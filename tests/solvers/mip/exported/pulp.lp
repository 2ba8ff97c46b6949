\* my_model *\
Maximize
OBJ: - f - 5 open + 4 ship_a,New_York_ + 3 x_0_ + 2 x_1_ + y
Subject To
_C1: - 10 open + ship_a,New_York_ <= 0
_C2: f >= -3
_C3: f + y <= 50
cap_1_: x_0_ + x_1_ <= 4.5
_dummy: __dummy = 0
empty: __dummy <= 1
Bounds
 f free
 ship_a,New_York_ <= 2.12345678901
 0 <= x_0_
 0 <= x_1_
 -inf <= y <= -2
Generals
x_0_
x_1_
Binaries
open
End
