* A small production plan
NAME          plant
OBJSENSE
    MAX
ROWS
 N  profit
 L  wood
 G  demand
 E  balance
 L  hours
COLUMNS
    chairs    profit             3.0   wood               1.0
    chairs    demand             1.0   hours              2.0
    tables    profit             5.0   wood               3.0
    tables    balance            1.0   hours              1.0
    stock     profit            -0.5   balance           -1.0
RHS
    RHS       wood              12.0   demand             1.0
    RHS       balance            1.0   hours             14.0
    RHS       profit           -10.0
RANGES
    RNG       hours              9.0
BOUNDS
 UP BND       chairs             4.5
 FR BND       stock
ENDATA
