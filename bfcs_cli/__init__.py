"""Gene regulatory networks from genotypes and gene expression."""
