"""What both readers need: series of files, their times, the axis, and the dataset."""
