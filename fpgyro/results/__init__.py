"""What is answered: the datasets, what is measured on them, and their files."""
