\* Source Pyomo model name=unknown *\

max 
o:
+100 ONE_VAR_CONSTANT
+3 x(0)
+2 x(1)
+4 ship(a_New_York)
-5 open
-1 f
+1 y

s.t.

c_u_cap_:
+1 x(0)
+1 x(1)
<= 4.5

c_u_l_:
+1 ship(a_New_York)
-10 open
<= 0

r_l_r_:
+1 f
>= -3

r_u_r_:
+1 f
<= 7

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   0 <= x(0) <= +inf
   0 <= x(1) <= +inf
   0 <= ship(a_New_York) <= 2.123456789012345
   0 <= open <= 1
   -inf <= f <= +inf
   -inf <= y <= -2
general
  x(0)
  x(1)
binary
  open
end
