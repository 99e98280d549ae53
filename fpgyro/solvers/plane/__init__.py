"""What both PDEs need in two dimensions. Each coordinate runs from 0 to 1 here."""
