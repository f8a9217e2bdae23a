"""The colours of schemes, on every page and figure."""

# Okabe and Ito's colour-blind-safe set, with a wine red for the yellow that is faint on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9", "#882255")
