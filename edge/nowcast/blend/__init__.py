"""From the forecasters' answers to one distribution, its quantiles and the drop probability."""
