NAME my model
OBJSENSE MAX
ROWS
 N  OBJ
 L  cap[1]  
 L  R1      
 E  r       
 G  R3      
 L  empty   
LAZYCONS
 G  lazy    
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    x[0]      OBJ       3
    x[0]      cap[1]    1
    x[1]      OBJ       2
    x[1]      cap[1]    1
    MARKER    'MARKER'                 'INTEND'
    ship[a,1]  OBJ       4
    ship[a,1]  R1        1
    MARKER    'MARKER'                 'INTORG'
    open      OBJ       -5
    open      R1        -10
    MARKER    'MARKER'                 'INTEND'
    f         OBJ       -1
    f         r         1
    y         OBJ       1
    unused    OBJ       0
    MARKER    'MARKER'                 'INTORG'
    trucks    OBJ       -1
    trucks    R3        1
    MARKER    'MARKER'                 'INTEND'
    lot       OBJ       -1
    lot       lazy      1
    Rgr       r         1
RHS
    RHS1      OBJ       -100
    RHS1      cap[1]    4.5
    RHS1      r         7
    RHS1      R3        2.5
    RHS1      empty     1
    RHS1      lazy      0.5
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 LI BND1      x[0]      0
 LI BND1      x[1]      0
 UP BND1      ship[a,1]  2.1234567890123448e+00
 BV BND1      open    
 FR BND1      f       
 MI BND1      y       
 UP BND1      y         -2
 LO BND1      unused    1
 UP BND1      unused    3
 LO BND1      trucks    2
 SC BND1      trucks    10
 LO BND1      lot       2
 SC BND1      lot       1e+30
 UP BND1      Rgr       10
ENDATA
