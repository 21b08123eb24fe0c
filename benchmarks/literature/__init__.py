"""Cases from the paper and from other publications, beside their values."""
