"""The reduced equation (GTD) in finite volumes."""
