NAME 
ROWS
 N  OBJ0       1  1  1e-06  0
 N  OBJ1       0  1  1e-06  0
 L  R0      
COLUMNS
    x[0]      OBJ0      1
    x[0]      R0        1
    x[1]      OBJ1      1
RHS
    RHS1      R0        3
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 UP BND1      x[0]      4
 UP BND1      x[1]      4
ENDATA
