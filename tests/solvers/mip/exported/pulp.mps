*SENSE:Maximize
NAME          my_model
ROWS
 N  OBJ
 L  cap_1_
 L  _C1
 G  _C2
 L  _C3
 L  empty
COLUMNS
    f         _C2        1.000000000000e+00
    f         _C3        1.000000000000e+00
    f         OBJ       -1.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    open      _C1       -1.000000000000e+01
    open      OBJ       -5.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    ship_a,New_York_  _C1        1.000000000000e+00
    ship_a,New_York_  OBJ        4.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    x_0_      cap_1_     1.000000000000e+00
    x_0_      OBJ        3.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    x_1_      cap_1_     1.000000000000e+00
    x_1_      OBJ        2.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    y         _C3        1.000000000000e+00
    y         OBJ        1.000000000000e+00
RHS
    RHS       cap_1_     4.500000000000e+00
    RHS       _C1        0.000000000000e+00
    RHS       _C2       -3.000000000000e+00
    RHS       _C3        5.000000000000e+01
    RHS       empty      1.000000000000e+00
BOUNDS
 FR BND       f       
 BV BND       open    
 UP BND       ship_a,New_York_   2.123456789012e+00
 LO BND       x_0_       0.000000000000e+00
 LO BND       x_1_       0.000000000000e+00
 MI BND       y       
 UP BND       y         -2.000000000000e+00
ENDATA
