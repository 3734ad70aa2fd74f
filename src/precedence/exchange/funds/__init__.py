"""What prefunded participants have and can afford, and the operations that move money.

Inside this package an amount is a scaled integer (`money.amounts`), a quantity is in lots, and a price is in its
market's grid. The order path works in *counts* of a purse's unit instead, which fit in a machine word.
"""
