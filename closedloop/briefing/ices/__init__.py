"""The reference points of ICES's rule, found from the assessment that a procedure is told."""
