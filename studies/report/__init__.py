"""The report: sections made from the results alone, and the page that holds them."""
