* The cheapest mix of oats and beans with enough protein and energy.
NAME          DIET
ROWS
 N  COST
 G  PROTEIN
 G  ENERGY
COLUMNS
    OATS      COST               2.0   PROTEIN            1.0
    OATS      ENERGY             3.0
    BEANS     COST               3.0   PROTEIN            2.0
    BEANS     ENERGY             1.0
RHS
    NEEDS     PROTEIN            8.0   ENERGY             9.0
BOUNDS
 UP STOCK     OATS              10.0
ENDATA
