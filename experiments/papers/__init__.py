"""The studies of the four papers, with their published figures in the CSV files beside them."""
