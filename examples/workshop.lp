\ The most profit from three work stations.
Maximize
 profit: 3 chairs + 5 tables
Subject To
 lathe: chairs <= 4
 saw: 2 tables <= 12
 assembly: 3 chairs + 2 tables <= 18
End
