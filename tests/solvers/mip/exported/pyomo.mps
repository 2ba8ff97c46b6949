* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME unknown
OBJSENSE
 MAX
ROWS
 N  o
 L  c_u_cap_
 L  c_u_l_
 G  r_l_r_
 L  r_u_r_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     x(0) o 3
     x(0) c_u_cap_ 1
     x(1) o 2
     x(1) c_u_cap_ 1
     ship(a_New_York) o 4
     ship(a_New_York) c_u_l_ 1
     open o -5
     open c_u_l_ -10
     f o -1
     f r_l_r_ 1
     f r_u_r_ 1
     y o 1
     ONE_VAR_CONSTANT o 100
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_u_cap_ 4.5
     RHS c_u_l_ 0
     RHS r_l_r_ -3
     RHS r_u_r_ 7
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 LI BOUND x(0) 0
 UI BOUND x(0) 10E20
 LI BOUND x(1) 0
 UI BOUND x(1) 10E20
 LO BOUND ship(a_New_York) 0
 UP BOUND ship(a_New_York) 2.1234567890123448
 BV BOUND open
 FR BOUND f
 MI BOUND y
 UP BOUND y -2
ENDATA
