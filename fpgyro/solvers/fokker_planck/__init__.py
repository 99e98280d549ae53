"""The full Fokker–Planck equation: harmonics in orientation, mixed elements in r."""
