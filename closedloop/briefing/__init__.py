"""What a procedure starts from: one assessment, the real data, and what it fixed earlier."""
