"""What postings add up to: balances, marks, the day's netting and profit. Nothing here does I/O."""
