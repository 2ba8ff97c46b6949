NAME          BLANK     FREE
ROWS
 N  OBJROW
 L  cap
 L  constr(1)
 G  constr(2)
COLUMNS
    x[0] OBJROW 3.           cap 1.          
    x[1] OBJROW 2.           cap 1.          
    ship(a,NY) OBJROW 4.           constr(1) 1.          
    open OBJROW  -5.         constr(1)  -10.       
    f OBJROW  -1.         constr(2) 1.          
    y OBJROW 1.          
RHS
    RHS cap 4.5          constr(2)  -3.        
BOUNDS
 UI BOUND x[0]        1e+30
 UI BOUND x[1]        1e+30
 UP BOUND ship(a,NY) 2.123456789 
 BV BOUND open 1.          
 FR BOUND f        1e+30
 MI BOUND y       -1e+30
 UP BOUND y  -2.        
ENDATA
