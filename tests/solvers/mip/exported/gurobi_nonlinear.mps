NAME 
ROWS
 N  OBJ
 L  R0      
 L  GC0     
 L  qc0     
COLUMNS
    x[0]      R0        1
    x[0]      GC0       1
    x[1]      OBJ       0
    x[2]      OBJ       0
    MARKER    'MARKER'                 'INTORG'
    b         OBJ       0
    MARKER    'MARKER'                 'INTEND'
RHS
    RHS1      R0        3
    RHS1      qc0       3
    RHS1      GC0       1
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 UP BND1      x[0]      4
 UP BND1      x[1]      4
 UP BND1      x[2]      4
 BV BND1      b       
SOS
 S1 s0
    x[0]         1
    x[1]         2
QCMATRIX   qc0     
    x[0]      x[1]      0.5
    x[1]      x[0]      0.5
INDICATORS
 IF GC0       b         1
PWLOBJ
    x[0]      0  0
    x[0]      1  1
    x[0]      2  4
GENCONS
 MAX GC1
    x[2]
    x[0]
    x[1]
ENDATA
