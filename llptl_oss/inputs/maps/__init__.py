"""Maps: streets, what is drawn under a plan, and likely hosts."""
