NAME 
ROWS
 N  OBJ
 L  R0      
COLUMNS
    x[0]      R0        1
    x[1]      OBJ       0
RHS
    RHS1      R0        3
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 UP BND1      x[0]      4
 UP BND1      x[1]      4
SCENARIOS 1
 NAME 0
 BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
    UP BND1   x[0]      1
ENDATA
