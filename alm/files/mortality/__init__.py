"""Tables by age: death rates, deaths and exposures, improvements and other decrements."""
