\ A small production plan
Maximize
 profit: 3 chairs + 5 tables - 0.5 stock + 10
Subject To
 wood: chairs + 3 tables <= 12
 demand: chairs >= 1
 balance: tables - stock = 1
 hours: 5 <= 2 chairs + tables <= 14
Bounds
 chairs <= 4.5
 stock free
End
