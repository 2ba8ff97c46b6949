max

obj:

+3.0 x(0)#0
+2.0 x(1)#1
+4.0 ship(NewYork)#2
-5.0 open#3
-1.0 f#4
+1.0 y#5


s.t.

cap#0:
+1.0 x(0)#0
+1.0 x(1)#1
<= 4.5
con0(NewYork)#1:
+1.0 ship(NewYork)#2
-10.0 open#3
<= -0.0
con1#2:
+1.0 f#4
>= -3.0


bounds

+0.0 <=  ship(NewYork)#2 <= +2.123456789012345
-inf <=  f#4 <= +inf
-inf <=  y#5 <= -2.0
+1.0 <=  unused#6 <= +3.0
+0.0 <=  x(0)#0 <= +inf
+0.0 <=  x(1)#1 <= +inf
+2.0 <=  sc#7 <= +9.0


binary

 open#3


general

 x(0)#0
 x(1)#1


semi-continuous

 sc#7
end
