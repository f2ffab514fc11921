"""The network lasso and the network trimmed lasso of Yagishita and Gotoh (2024)."""
