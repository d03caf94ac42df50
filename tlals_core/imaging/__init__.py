"""`inpaint`: image files, masks, the smooth start and the two layouts."""
